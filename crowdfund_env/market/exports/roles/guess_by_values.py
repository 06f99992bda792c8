"""Finding a role's column by its values, or by the words in its header, when no known header names it.

An optional role is filled this way. A required one never is: the likeliest headers are only suggested.
"""

import difflib
import math
import re
import statistics
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from ..amounts import spelt_value
from ..dates import spelt_day
from ..vocabulary import (
    CANCELLED,
    MODE_WORDS,
    PAYMENT,
    PAYMENT_WORDS,
    REVERSAL,
    STATE_WORDS,
    campaign_state,
    is_all_or_nothing,
    is_currency,
    is_paid,
    web_address,
    yes_or_no,
)
from ..word_matching import Words, key, spaced, split_words
from .column_roles import PLEDGES, PROJECTS, Found, Layout, header_currency

_MOST_VALUES = 200  # the commonest in a column are enough to judge it by
_MOST = 0.8  # of a column's cells
_LONGEST_LABEL = 5  # words, in a state or a mode
_MOST_SUGGESTED = 3
_MOST_LABELS = 30
_FAINT = 0.1  # the score of a column that fills a role only if no other does

_RAISED = Words(
    "pledge* raise* collected funds funded backed donated contributed current_amount amount_received total_funding "
    "toplanan "
    "arrecad* angariad* recaud* collecte* recolt* gesammelt eingesammelt raccolt* opgehaald собран* 모금액 支援総額"
)
_BACKERS = Words(
    "backer* supporter* contributor* donor* funder* pledges contributions donations apoiador* apoios mecenas "
    "patrocinador* contributeur* unterstutzer* sostenitor* donateur* 후원자 支援者"
)
_COUNT = Words("count cnt num number no n nb qty anzahl")
_PERCENT = Words("percent* pct perc progress ratio share prozent porcent* pourcent*")
_NOT_A_TOTAL = Words(
    "avg average mean median min minimum max maximum per first last largest daily day days date time at id rate "
    "level* tier* reward* fee* goal target is has cents pence thousands k previous prior new repeat creator owner"
)
_NAME = Words("name title titulo titre titel titolo nome nombre nom naam adi projektname название 제목 タイトル")
_CATEGORY = Words("categor* kategor* genre категория 카테고리 カテゴリ")
_SOMEONE_ELSE = Words(
    "creator owner user author backer founder first last company location city country state file reward id url"
)
_STATE = Words("state status stage phase estado situacao etat statut stato zustand статус 상태 状態 状态")
_STATUS = Words("status statut situacao статус 상태 状態 状态")
_OTHER_STATE = Words("creator owner user account profile shipping delivery fulfil* survey email reward kyc")
_MAYBE = Words("can may allow* cancellable cancelable policy deadline until before comment* communication")
_AFTERWARDS = Words("indemand in_demand")  # a campaign that is not in this phase may still be flexible
_MODE = Words("mode model type funding modalidade modalidad modell")
_CURRENCY = Words("currenc* ccy moeda moneda devise wahrung valuta валюта 통화 通貨")
_PROMOTED = Words("promoted featured homepage spotlight* highlighted destaque destacad*")
_ID = Words("id uuid code ref reference number no nr nummer numero codigo slug")
_CAMPAIGN = Words("project* campaign* projet* proyecto* projekt* progett* campanha* campana* campagn* kampagne*")
_NOT_ITS_PAGE = Words("image img photo picture thumb* video avatar logo creator owner user author profile source api")
_ROW_DATE = Words("date day time timestamp datetime updated* data fecha datum")
_TALLY = Words("sayisi comments updates images views likes shares months days duration term year zip")
_LEAST_GOAL = 100  # for the median campaign, under a header that does not speak of goals
_HINTS = {
    "id": _ID,
    "project": _CAMPAIGN,
    "goal": Words(
        "goal* target* needed sought meta objetivo objectif obiettivo ziel* fundingziel doel* hedef* цель 목표 目標"
    ),
    "start": Words("start* launch* begin* open* from inicio debut inizio anfang lancamento basla* начало 시작 開始"),
    "deadline": Words(
        "end* deadline clos* expir* until finish* fim fin fine termino prazo schluss frist bitis 마감 終了"
    ),
    "date": Words("date time day when data fecha datum дата"),
    "amount": Words("amount sum value valor importe monto montant betrag importo bedrag сумма"),
    "pledged": Words("total* sum* amount current balance betrag valor importe montant"),
}


@dataclass(frozen=True)
class Sampled:
    """A column's header, and its cells that are not blank, from the first rows of a table."""

    header: str
    cells: Sequence[str]

    @cached_property
    def counts(self) -> dict[str, int]:
        return dict(Counter(self.cells).most_common(_MOST_VALUES))

    def share(self, test: Callable[[str], object]) -> float:
        passed = sum(count for value, count in self.counts.items() if test(value))
        return passed / max(sum(self.counts.values()), 1)

    @cached_property
    def wording(self) -> str:
        return spaced(self.header)

    def says(self, words: Words) -> bool:
        return words.within(self.wording)

    @cached_property
    def is_numbers(self) -> bool:
        return self.share(lambda value: not math.isnan(spelt_value(value.replace("%", "")))) >= _MOST

    @cached_property
    def is_dates(self) -> bool:
        return self.share(lambda value: not math.isnan(spelt_day(value))) >= _MOST

    @cached_property
    def is_yes_or_no(self) -> bool:
        return self.share(lambda value: yes_or_no(value) is not None) == 1

    @property
    def is_words(self) -> bool:
        return bool(self.cells) and not (self.is_numbers or self.is_dates or self.is_yes_or_no)

    @property
    def is_labels(self) -> bool:
        short = all(len(split_words(value)) <= _LONGEST_LABEL for value in self.counts)
        return self.is_words and short and len(self.counts) <= _MOST_LABELS

    @property
    def is_distinct(self) -> bool:
        return len(set(self.cells)) >= _MOST * len(self.cells)

    @property
    def is_percent(self) -> bool:
        return self.says(_PERCENT) or "%" in self.header or self.share(lambda value: "%" in value) >= _MOST


Scorer = Callable[[Sampled], float]  # how well a column suits a role; 0 for not at all


def _labels(column: Sampled, vocabulary: Sequence[Words], header: Words) -> float:
    """Labels are short, and mostly known. A title such as "Live at Leeds" holds a known word, but is not one."""

    def known(value: str) -> bool:
        holds = any(words.within(value) or words.denied_in(value) for words in vocabulary)
        return holds and len(split_words(value)) <= _LONGEST_LABEL

    exact = column.share(lambda value: any(words.are(value) for words in vocabulary))
    share = column.share(known)
    if column.says(header):  # a status in words that we do not know is taken, so that they are listed
        return 1 + share if share else _FAINT * (column.says(_STATUS) and column.is_labels)
    return share if share == 1 or (exact and share >= 0.5) else 0


def _currency(column: Sampled) -> float:
    """Of two such columns, the one that varies is the campaigns' own, and the other that of some display."""
    if column.share(is_currency) < (0.5 if column.says(_CURRENCY) else _MOST):
        return _FAINT * (column.says(_CURRENCY) and column.is_labels)
    return len(column.counts) + 0.5 * column.says(_CURRENCY)


def _campaign_state(column: Sampled) -> float:
    if column.says(_OTHER_STATE) or column.says(_NAME) or column.says(_CATEGORY):
        return 0
    if column.is_yes_or_no:  # such as is_live
        return _FAINT * (campaign_state(column.wording) == "live" and len(column.wording.split()) <= 2)
    return _labels(column, STATE_WORDS, _STATE)


def _payment_state(column: Sampled) -> float:
    if column.says(_OTHER_STATE) or column.says(_CAMPAIGN):
        return 0
    if column.is_yes_or_no:
        return _FAINT * (key(column.header).removeprefix("is") in ("paid", "collected", "captured"))
    return _labels(column, PAYMENT_WORDS, _STATE)


def _cancelled(column: Sampled) -> float:
    """Such as is_suspended, or canceled_at, which is blank on most rows."""
    suits = column.is_yes_or_no or column.is_dates or (not column.cells and len(split_words(column.header)) <= 2)
    return float(column.says(CANCELLED) and not column.says(_OTHER_STATE) and not column.says(_MAYBE) and suits) * (
        1 + len(column.counts)
    )


def _mode(column: Sampled) -> float:
    if column.is_yes_or_no:
        return _FAINT * (is_all_or_nothing(column.wording) is not None and not column.says(_AFTERWARDS))
    return (
        0
        if column.says(_NAME) or column.says(_CATEGORY)
        else _labels(column, MODE_WORDS, _MODE) * (not column.says(_STATUS))
    )


def _total(column: Sampled) -> bool:
    return not column.says(_NOT_A_TOTAL) and not column.is_percent and column.is_numbers


def _money_raised(column: Sampled) -> bool:
    only_a_flag = column.is_yes_or_no and column.share(yes_or_no) > 0
    counts = column.says(_COUNT) or column.says(_BACKERS)
    return column.says(_RAISED) and not counts and _total(column) and not only_a_flag


def _backers(column: Sampled) -> bool:
    counts = column.says(_BACKERS) or (column.says(_RAISED) and column.says(_COUNT))
    money = column.says(_HINTS["amount"]) or header_currency(column.header)
    return counts and not money and _total(column) and column.share(lambda value: spelt_value(value) % 1 == 0) >= _MOST


def _funded_percent(column: Sampled) -> bool:
    of_goal = column.says(_RAISED) or column.says(_HINTS["goal"]) or _PERCENT.are(column.header)
    return of_goal and column.is_percent and column.is_numbers


def _name(column: Sampled) -> bool:
    return column.says(_NAME) and not column.says(_SOMEONE_ELSE) and not column.says(_CATEGORY) and column.is_words


_PROJECT_SCORERS: dict[str, Scorer] = {
    "currency": _currency,
    "mode": _mode,
    "state": _campaign_state,
    "cancelled": _cancelled,
    "pledged": lambda column: _money_raised(column) and not header_currency(column.header),
    "converted_pledged": lambda column: _money_raised(column) and bool(header_currency(column.header)),
    "backers": _backers,
    "funded_percent": _funded_percent,
    "category": lambda column: column.says(_CATEGORY) and not column.says(_SOMEONE_ELSE) and column.is_words,
    "name": _name,
    "url": lambda column: not column.says(_NOT_ITS_PAGE) and column.is_distinct and column.share(web_address) >= _MOST,
}
_PLEDGE_SCORERS: dict[str, Scorer] = {
    "currency": _currency,
    "kind": lambda column: (
        not column.says(_STATE) and column.is_labels and column.share(REVERSAL.are) * column.share(PAYMENT.are)
    ),
    "state": _payment_state,
    "cancelled": _cancelled,
    "promoted": lambda column: column.says(_PROMOTED) and column.is_yes_or_no,
}
_BY_VALUES = ("currency", "mode", "state")  # of two columns that suit these equally, either will do


def recognise(layout: Layout, columns: Sequence[Sampled], known: Found, mapping: Mapping[str, str]) -> Found:
    """``known``, with the optional roles that other columns show themselves to fill."""
    signs = _PROJECT_SCORERS if layout is PROJECTS else _PLEDGE_SCORERS if layout is PLEDGES else {}
    found = dict(known)
    for role, sign in signs.items():
        if role in mapping or (role in found and not _belies_its_header(layout, role, columns[found[role]])):
            continue
        scores = {i: sign(column) for i, column in enumerate(columns) if column.header and i not in found.values()}
        top = max(scores.values(), default=0)
        best = [i for i, score in scores.items() if score == top]
        if top and (len(best) == 1 or role in _BY_VALUES):
            found[role] = best[0]
    return found


def _belies_its_header(layout: Layout, role: str, column: Sampled) -> bool:
    """A "state" may be Texas, or blank, while another column holds the one we mean."""
    meanings: dict[str, Callable[[str], object]] = {
        "state": campaign_state if layout is PROJECTS else is_paid,
        "mode": lambda value: is_all_or_nothing(value) if yes_or_no(value) is None else True,
        "currency": lambda value: value,
    }
    return role in meanings and not column.share(lambda value: meanings[role](value) is not None)


def likeliest(role: str, columns: Sequence[Sampled]) -> list[str]:
    """The headers of the ``columns`` that might fill ``role``, best first."""
    hint = _HINTS.get(role)
    if hint is None:
        return []

    def merit(column: Sampled) -> tuple[bool, bool, float]:
        alike = difflib.SequenceMatcher(None, role, key(column.header)).ratio()
        claimed = any(column.says(other) for other in _HINTS.values())
        if role in ("start", "deadline") and column.is_dates:  # the earlier dates are the starts
            days = [day for day in map(spelt_day, column.counts) if not math.isnan(day)]
            alike = statistics.median(days) * (-1 if role == "start" else 1)
        return column.says(hint), not claimed, alike

    suited = [column for column in columns if column.header and _could_fill(role, column, hint)]
    return [column.header for column in sorted(suited, key=merit, reverse=True)[:_MOST_SUGGESTED]]


def _could_fill(role: str, column: Sampled, hint: Words) -> bool:
    if not column.cells:
        return column.says(hint)
    if role in ("start", "deadline", "date"):
        return column.is_dates
    if role == "id":
        return column.is_distinct and (column.says(hint) or not column.is_dates)
    if role == "project":
        return column.says(hint) or not column.is_dates
    if not column.is_numbers or column.is_percent:
        return False
    if any(map(column.says, (_COUNT, _BACKERS, _TALLY))) or (column.says(_ID) and not column.says(hint)):
        return False
    return role != "goal" or _could_be_goals(column)


def _could_be_goals(column: Sampled) -> bool:
    """Owners choose round sums."""
    if column.says(_HINTS["goal"]):
        return column.share(lambda value: spelt_value(value) > 0) >= _MOST
    sums = column.share(lambda value: spelt_value(value) >= _LEAST_GOAL or bool(re.search(r"\d[.,]\d{3}", value)))
    round_ = column.share(lambda value: re.search(r"[05]([.,]00?)?\D*$", value))
    return not column.says(_RAISED) and sums > 0.5 and round_ >= _MOST


def best_guess(role: str, columns: Sequence[Sampled]) -> str | None:
    """The likeliest header, if nothing else could be meant: its words say so, or no other column's values fit."""
    likely = likeliest(role, columns)
    named = [column.header for column in columns if column.header in likely and column.says(_HINTS[role])]
    if len(named) == 1 or (named and role in ("id", "project")):
        return likely[0]
    return likely[0] if 0 < len(likely) <= (2 if role in ("start", "deadline") else 1) else None


def snapshot_column(columns: Mapping[int, Sampled], labels: Sequence[str], rows: Sequence[Sequence[str]]) -> int | None:
    """The column of dates that tells one campaign's rows apart, or else one that might if there are other parts."""
    dated = [i for i, column in columns.items() if column.is_dates and len(column.cells) >= _MOST * len(rows)]
    pairs = {i: len({(label, *row[i : i + 1]) for label, row in zip(labels, rows, strict=True)}) for i in dated}
    best = max(dated, key=lambda i: (pairs[i], columns[i].says(_ROW_DATE)), default=None)
    if best is not None and _MOST * pairs[best] >= len(set(labels)):
        return best
    return next((i for i in dated if _ROW_DATE.are(columns[i].header)), None)
