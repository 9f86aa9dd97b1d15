"""Running a sweep into a dataset: its plan, batches and progress."""
