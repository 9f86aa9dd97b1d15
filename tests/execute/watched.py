"""The `hedgeray` command, with small batches. It ends by printing the rows that it had in hand."""

import atexit

from hedgeray.cli.app import main
from hedgeray.design import design
from hedgeray.store.parts import Staged, decode
from hedgeray.store.writer import Writer

commit = Writer.commit
handled = []


def watched_commit(writer, parts):
    parts = list(parts)
    handled.extend(len(decode(part)) for part in parts if not isinstance(part.data, Staged))
    return commit(writer, parts)


if __name__ == "__main__":
    design.PAGE = 1
    Writer.commit = watched_commit
    atexit.register(lambda: print(f"The driver handled {sum(handled)} rows."))
    main()
