"""What a file adds to a stored series."""

import re
from dataclasses import dataclass, field

import numpy as np

from quantail import Caveat, InputError, Series
from quantail.base import Days
from quantail.files.content import FileContent
from quantail.files.daily import business_days, on_days
from quantail.series.aliases import MOST_ALIASES, is_alias
from quantail.series.series import DESCRIPTION
from quantail.series.stray_dates import require_in_line
from quantail_service.series import revising, store
from quantail_service.series.schemas import LASTING, FileQuery, ManyFileQuery
from quantail_service.series.store import Loaded


@dataclass
class Import:
    content: FileContent
    asked: FileQuery
    header: str | None = None  # in a file of many series, if it could not serve as the name
    warnings: list[Caveat] = field(default_factory=list)

    def whole(self, stored_dates: Days | None = None) -> Series:
        """A file may be too short to show a mistyped date, unless it is set beside those stored."""
        content = self.content
        series = content.series(**self.asked.model_dump(include={*DESCRIPTION}))
        written = series.dates if content.active_days is None else content.active_days
        if written is not None:
            require_in_line(written, series.kind, "In the file", stored_dates)
        return series

    def __call__(self, old: Loaded | None) -> tuple[Series, str | None]:
        """The file's days replace the same days of what is stored, unless they are `scenarios`."""
        new = self.whole(old.series.dates if old else None)
        if old is None:
            revising.require_variation(new)
            return self._named(new, new), self.asked.label
        _require_alike(old.series, new, self.content)
        if self.asked.scenarios:
            vectors = old.series.with_description({"scenarios": True}).repriced(new)
            return self._named(vectors, new), old.info.label
        known, active = old.series, self.content.active_days
        assert known.dates is not None
        assert new.dates is not None
        values, days = new.values, new.dates
        if active is not None:  # a day without entries here says nothing against a stored one
            is_new = np.isin(days, active) | ~np.isin(days, known.dates)
            is_new &= ~np.isin(days, self._kept_days(known, new))
            values, days = values[is_new], days[is_new]
            self._note_replaced_days(known, days, values)
        merged = store.assemble(old.info, [known.values, values], [known.dates, days])
        if active is not None and self.asked.quiet_days != "skip":
            merged = self._with_quiet_days(merged, known.dates[-1], new.dates)
        return self._named(merged, new), old.info.label

    def _named(self, series: Series, new: Series) -> Series:
        """With what the request states of `LASTING`, and the file's header among its aliases."""
        stated = {name: getattr(new, name) for name in LASTING - self.asked.unstated}
        aliases = stated.get("aliases", series.aliases)
        if is_alias(self.header) and len(aliases) < MOST_ALIASES:
            stated["aliases"] = (*aliases, self.header)
        return series.with_description(stated) if stated else series

    def _kept_days(self, known: Series, new: Series) -> Days:
        """Stored days of which the file has only a part, as an advice has, and another value."""
        assert known.dates is not None
        assert new.dates is not None
        # The last stored day may be from an earlier report of the same day.
        interim = [x for x in self.content.interim_days if x != known.dates[-1].item()]
        partial = np.array([*self.content.partial_days, *interim], "datetime64[D]")
        is_quiet = (known.values == 0) & (known.kind == "cash_flows")
        is_partial = np.isin(known.dates, partial) & ~is_quiet
        given = dict(zip(new.dates, new.values, strict=True))
        stored = zip(known.dates[is_partial], known.values[is_partial], strict=True)
        if kept := [day for day, value in stored if given.get(day) != value]:
            message = (
                f"The file differs from {len(kept)} stored days, first {kept[0]}, but may hold "
                "only a part of them, so they were kept. If it is right, put it in one zip with "
                "the account's other statements, and send that."
            )
            self.warnings.append(Caveat(code="days_kept", message=message))
        return np.array(kept, "datetime64[D]")

    def _note_replaced_days(self, known: Series, days: Days, values: np.ndarray) -> None:
        assert known.dates is not None
        both, in_old, in_new = np.intersect1d(known.dates, days, True, return_indices=True)
        is_lost = (known.values[in_old] != values[in_new]) & (known.values[in_old] != 0)
        if is_lost.any() and known.kind == "cash_flows":
            message = (
                f"The file's entries replace the stored flows of {is_lost.sum()} days, first "
                f"{both[is_lost][0]}. If it has only some of a day's entries, send one with all."
            )
            self.warnings.append(Caveat(code="days_replaced", message=message))

    def _with_quiet_days(self, merged: Series, stored_until: np.datetime64, added: Days) -> Series:
        assert merged.dates is not None
        first, last = np.array(self.content.covered or added[[0, -1]], "datetime64[D]")
        busy = merged.dates if merged.kind == "balances" else merged.dates[merged.values != 0]
        quiet = business_days(busy, stored_until, max(last, added[-1]), merged.calendar)
        if (unseen := quiet[(quiet > stored_until) & (quiet < min(first, added[0]))]).size:
            message = (
                f"No file covers {len(unseen)} business days from {unseen[0]}, so they were taken "
                "as quiet. If a statement is missing, send it."
            )
            self.warnings.append(Caveat(code="quiet_days_assumed", message=message))
        days, values = on_days(quiet, merged.dates, merged.values, merged.kind == "balances")
        return merged.with_observations(values, days)


def imports_of(found: dict[str, FileContent], asked: ManyFileQuery) -> dict[str, Import]:
    """Those of a file of many series, by the names that they are stored under."""
    if len(found) > 1 and (asked.pair or asked.aliases):
        raise InputError(
            "invalid_request",
            f"A pair or an alias is one series' own, and the file holds {len(found)}. Leave them "
            "out, and then give each series its own with PATCH /v1/series.",
        )
    imports, names = {}, _stored_names(list(found), asked.prefix)
    for name, (header, content) in zip(names, found.items(), strict=True):
        is_changed = name != (asked.prefix or "") + header
        imports[name] = Import(content, asked, " ".join(header.split()) if is_changed else None)
    return imports


def _stored_names(names: list[str], prefix: str | None) -> list[str]:
    """Whatever a name may not hold becomes an underscore."""
    found: dict[str, str] = {}
    for name in names:
        own = (prefix or "") + re.sub(r"[^A-Za-z0-9^_.:=@+-]+", "_", name)
        own = re.sub(r"^[.:=@+-]", "_", own)[:100]
        if not re.search("[A-Za-z0-9]", own.removeprefix(prefix or "")) or own in found:
            raise InputError(
                "invalid_request",
                f"The series {name!r:.60} gives no name of its own in letters a to z and figures. "
                "Rename it in the file.",
            )
        found[own] = name
    return list(found)


def _require_alike(known: Series, new: Series, content: FileContent) -> None:
    if known.dates is None or new.dates is None:
        raise InputError("dates_required", "A file can add only dated values to a dated series.")
    if known.kind != new.kind:
        raise InputError(
            "invalid_kind",
            f"The series holds {known.kind}, and the file was read as {new.kind}.",
            [f"kind={known.kind}"],
        )
    currency, unit = content.reading.currency, known.unit or ""
    if currency and re.match(r"[A-Z]{3}\b", unit) and unit != currency:
        raise InputError("mixed_units", f"The series is in {unit}, and the file in {currency}.")
