"""The paper's conditions, theorems and hurting factor."""
