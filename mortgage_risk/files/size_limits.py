"""How much one file may unpack to, however many archives are inside it."""

from mortgage_risk.errors import InputError

# A file may unpack to this many times its size, and this many bytes more. Fannie Mae's reach 16.
MAX_EXPANSION, EXPANSION_ALLOWANCE = 300, 256 << 20
MAX_MEMBERS = 100_000


class SizeLimit:
    def __init__(self, file_bytes: int) -> None:
        self._bytes_left = MAX_EXPANSION * file_bytes + EXPANSION_ALLOWANCE
        self._members_left = MAX_MEMBERS

    def spend(self, path: str, size: int, members: int = 0) -> None:
        self.check(path, size, members)
        self._bytes_left -= size
        self._members_left -= members

    def check(self, path: str, size: int, members: int = 0) -> None:
        if size > self._bytes_left:
            excess = f"{MAX_EXPANSION} times its size"
        elif members > self._members_left:
            excess = f"{MAX_MEMBERS:,} files"
        else:
            return
        raise InputError(
            f"{path}: unpacks to over {excess}, as no real data does. If you trust it, unpack it "
            "yourself or save it as CSV."
        )
