"""What was noticed of a file, as facts that a test can assert."""


def noticed(found):
    """The values of each notice on a table or a book, by the notice's code."""
    return {notice.code: dict(notice.values) for notice in found.notices}


def closest(found):
    """The layout that an unrecognized table came closest to, and what it lacked of it."""
    assert found.reading.layout == "unrecognized"
    facts = noticed(found)
    miss = facts.get("closest_layout") or facts["also_like"]
    return miss["layout"], miss["missing"]
