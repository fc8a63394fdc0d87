from tests.books.rights_issue import book  # noqa: F401
