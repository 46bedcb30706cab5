"""After a crash: files the journal's readings under their signals, as if they had come late."""

from collections import defaultdict

import numpy as np

from monitor.contract.state import from_plain, to_plain
from monitor.engine.intake import Tally
from monitor.engine.ledger import LedgerState
from monitor.engine.series import Series, merge
from monitor.store.database import Database
from monitor.store.packing import pack_plain, unpack_journal, unpack_plain
from monitor.store.readings import file_series


def fold_journal(database: Database) -> None:
    """It needs no config, so an asset that has left the config loses nothing either."""
    rows = database.query("SELECT id, data FROM journal ORDER BY id").fetchall()
    if not rows:
        return
    parts = [unpack_journal(data) for _, data in rows]
    commits = np.repeat([number for number, _ in rows], [len(part[0]) for part in parts])
    numbers, times, values = (np.concatenate(column) for column in zip(*parts, strict=True))
    del rows, parts
    order = np.argsort(np.abs(numbers), kind="stable")
    signals, starts = np.unique(np.abs(numbers)[order], return_index=True)
    rows_of = dict(zip(signals.tolist(), np.split(order, starts[1:]), strict=True))
    signals_of = defaultdict(list)
    for signal, asset, name in database.query("SELECT id, asset, name FROM signals"):
        if signal in rows_of:
            signals_of[asset].append((signal, name))
    for asset, its_signals in signals_of.items():
        sql = "SELECT ledger, counted_through, filed_through FROM assets WHERE id = ?"
        data, counted_through, filed_through = database.query(sql, asset).fetchone()
        ledger = from_plain(LedgerState, unpack_plain(data))
        for signal, name in its_signals:
            own = rows_of[signal]
            uncounted = numbers[own[commits[own] > counted_through]]
            counts = ledger.tallies.setdefault(name, Tally()).counts
            counts["accepted"] += int((uncounted > 0).sum())
            counts["corrected"] += int((uncounted < 0).sum())
            if len(unfiled := own[commits[own] > filed_through]):
                series = merge([Series(times[unfiled], values[unfiled])])
                file_series(database, signal, series)
                first = series.times.item(0)
                ledger.late_from = min(first, ledger.late_from or first)
        database.defer(
            "UPDATE assets SET ledger = ? WHERE id = ?", pack_plain(to_plain(ledger)), asset
        )
    database.defer("DELETE FROM journal")
