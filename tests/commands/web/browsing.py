"""What a reader does in the browser."""


def follow(link):
    """A click returns before the next page has loaded, and a slow machine would then read half of it."""
    with link.page.expect_navigation():
        link.click()


def submit(page):
    with page.expect_navigation():
        page.keyboard.press("Enter")


def column(within, name):
    return within.locator(f"td[data-column={name}]")


def link(within, name):
    return within.get_by_role("link", name=name, exact=True)


def region(page, name):
    return page.get_by_role("region", name=name, exact=True)
