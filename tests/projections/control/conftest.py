from tests.books.march import book, march  # noqa: F401
