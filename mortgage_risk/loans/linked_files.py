"""Finds which files must be read together, because they have ids in common.

A loan's record and its history can be in different files, and a loan can be in several. Files
that are not linked are worked on apart, so a new one leaves the work on the others as it is.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping

import numpy as np
import polars as pl

from mortgage_risk.loans.tables import LINKED_FILES
from mortgage_risk.loans.weights.freddie_mac_samples import ID_QUARTER
from mortgage_risk.sources.shards import PLAIN_ID, shard_and_path
from mortgage_risk.store.rows import ByKey, Rows
from mortgage_risk.vocabulary.layouts import ENTERPRISES, Publisher

_ID = pl.col("loan_id")
_HEAD = 6  # characters of a Freddie Mac id, which end with its quarter


def can_be_divided(publisher: Publisher, has_histories: bool) -> bool:
    """Whether files with no loan in common have no bearing on each other.

    Ginnie Mae's are months of one history, and a tape's are checked against all its histories.
    """
    return publisher in ENTERPRISES or (publisher != Publisher.GINNIE_MAE and not has_histories)


def link_files(records: ByKey, histories: ByKey, by_quarter: bool) -> Iterator[Rows]:
    """Freddie Mac's are linked `by_quarter` of their ids, so that those that fail to match meet.

    Two ids with one hash would only link files that could have been apart.
    """
    parts_by_path: dict[str, list[pl.LazyFrame]] = {}
    for key, rows in (*records.items(), *histories.items()):
        parts_by_path.setdefault(shard_and_path(key)[1], []).append(rows.select(_ID.drop_nulls()))
    hashes = []
    for parts in parts_by_path.values():
        ids = pl.concat(parts).collect()
        links = _quarters_in(ids) if by_quarter else ids.select(PLAIN_ID).to_series()
        hashes.append(links.hash().unique().to_numpy())
    files = np.repeat(np.arange(len(hashes), dtype=np.int32), list(map(len, hashes)))
    every_hash = np.concatenate(hashes)
    order = np.argsort(every_hash)
    repeats = np.flatnonzero(np.diff(every_hash[order]) == 0)
    neighbors = pl.DataFrame({"one": files[order[repeats]], "other": files[order[repeats + 1]]})
    paths = list(parts_by_path)
    groups = _connected((paths[one], paths[other]) for one, other in neighbors.unique().rows())
    links_found = [(path, min(group)) for path, group in sorted(groups.items())]
    yield Rows(LINKED_FILES, pl.DataFrame(links_found, LINKED_FILES.schema, orient="row"))


def file_groups(
    rows_by_path: Mapping[str, int],
    source_of: Mapping[str, str],
    links: Iterable[tuple[str, str]],
    least_rows: int,
) -> list[frozenset[str]]:
    """The files that are linked, however indirectly.

    Groups too small to be worth a piece join the others of the same sources.
    """
    linked = _connected(links)
    groups = dict.fromkeys(linked.get(path, frozenset([path])) for path in sorted(rows_by_path))
    large, small = [], defaultdict[frozenset[str], frozenset[str]](frozenset)
    for group in groups:
        if sum(rows_by_path[path] for path in group) >= least_rows:
            large.append(group)
        else:
            small[frozenset(source_of[path] for path in group)] |= group
    return [*large, *small.values()]


def _quarters_in(ids: pl.DataFrame) -> pl.Series:
    of_heads = ids.select(_ID.str.head(_HEAD).unique()).select(ID_QUARTER).to_series()
    return ids.select(ID_QUARTER).to_series() if of_heads.has_nulls() else of_heads


def _connected(links: Iterable[tuple[str, str]]) -> dict[str, frozenset[str]]:
    """For each path that has a link, all the paths that it reaches."""
    groups: dict[str, frozenset[str]] = {}
    for one, other in links:
        if other not in groups.get(one, ()):
            joined = frozenset([one, other, *groups.get(one, ()), *groups.get(other, ())])
            groups.update(dict.fromkeys(joined, joined))
    return groups
