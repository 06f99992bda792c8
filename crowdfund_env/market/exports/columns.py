"""The columns of a project table and of a pledge log, and the headers that they go by."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ...core.errors import InputError, unknown

_CODES = ("usd", "eur", "gbp", "brl", "cad", "aud", "chf")
_CODE = re.compile(rf"(?<![a-z])({'|'.join(_CODES)})(?![a-z])")
# A header may end in an aside, such as its currency, but not in one that rescales its numbers.
_ASIDE = re.compile(r"[(\[](?!.*(cent|pence|thousand|million|000|\bk\b|cumul|running|%)).*[)\]]", re.IGNORECASE)


def key(text: str) -> str:
    """``text`` without case, accents, spaces or punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text.replace("#", "no")).casefold()))


def header_currency(header: str) -> str:
    found = _CODE.search(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header).lower())
    return found[1].upper() if found else ""


def _converted(*words: str) -> str:
    forms = ("{code}_{word}_real", "{word}_{code}", "{code}_{word}", "{word}_in_{code}", "converted_{word}")
    return " ".join(form.format(code=code, word=word) for form in forms for word in words for code in _CODES)


@dataclass(frozen=True)
class Layout:
    """``headers`` lists each role's known headers, best first. A file needs one role of each ``required`` group."""

    flag: str
    headers: Mapping[str, str]
    required: tuple[tuple[str, ...], ...]

    def check(self, mapping: Mapping[str, str]) -> None:
        for role in mapping:
            if role not in self.headers:
                raise InputError(f"{self.flag}: {unknown('role', role, self.headers)}")

    def match(self, row: Sequence[str], mapping: Mapping[str, str]) -> dict[str, int]:
        """The column of each role that ``row``, read as a header, has. Mapping a role to "" drops it."""
        whole, bare = [key(cell) for cell in row], [key(_ASIDE.sub("", cell)) for cell in row]
        exact = [cell.strip() for cell in row]
        found = {
            role: exact.index(name) if name in exact else whole.index(key(name))
            for role, name in mapping.items()
            if name and key(name) in whole
        }
        for keys in (whole, bare):
            for role, names in self.headers.items():
                if role not in mapping and role not in found:
                    free = {name: i for i, name in enumerate(keys) if i not in found.values()}
                    known = (free[name] for name in names.replace("_", "").split() if name in free)
                    if (column := next(known, None)) is not None:
                        found[role] = column
        if (
            "count" in found
            and "count" not in mapping
            and whole[found["count"]] == "total"
            and "totalamount" not in whole
        ):
            del found["count"]  # it counts pledges in Catarse's log; elsewhere it is money
        return found

    def missing(self, found: Mapping[str, int], mapping: Mapping[str, str]) -> list[str]:
        named = [role for role, name in mapping.items() if name and role not in found]
        return named or [group[0] for group in self.required if not any(role in found for role in group)]


PROJECTS = Layout(
    "--column",
    {
        "id": "project_id campaign_id id pid project_no campaign_no project campaign slug",
        "name": "name title project_name campaign_name project_title campaign_title project campaign",
        "category": "main_category category_name category parent_category",
        "subcategory": "subcategory category",
        "goal": "goal goal_amount funding_goal target target_amount funding_target",
        "start": "zone_online_date launched_at launched launch_date launch start_date start started_at starts_at "
        "started starts start_time online_date open_date launched_date launched_on date_launched",
        "deadline": "zone_expires_at deadline deadline_date deadline_at end_date end ends_at ends end_time "
        "expires_at expires close_date closing_date",
        "pledged": "pledged pledged_amount amount_pledged total_pledged raised amount_raised total_raised",
        "backers": "backers backers_count backer_count total_contributions num_backers supporters contributors",
        "state": "state status outcome",
        "currency": "currency currency_code",
        "mode": "mode funding_mode funding_type funding_model all_or_nothing is_all_or_nothing flexible is_flexible",
        "converted_goal": _converted("goal"),
        "converted_pledged": _converted("pledged"),
        "rate": "static_usd_rate usd_exchange_rate usd_rate fx_rate exchange_rate",
    },
    (("id",), ("goal", "converted_goal"), ("start",), ("deadline",)),
)

PLEDGES = Layout(
    "--pledge-column",
    {
        "project": "project_id campaign_id pid project campaign project_no campaign_no project_name campaign_name id",
        "id": "pledge_id contribution_id transaction_id payment_id",
        "date": "pledged_at pledge_date pledge_time date timestamp datetime created_at paid_at payment_date "
        "paid_on pledged_on backed_at created day time",
        "amount": "amount pledge_amount total_amount daily_amount amount_pledged pledged_amount pledged value pledge "
        "contribution raised amount_raised",
        "count": "count pledges pledge_count n_pledges num_pledges number_of_pledges new_backers backers "
        "backers_count backer_count n_backers num_backers contributions n total",
        "promoted": "promoted is_promoted promotion promo featured is_featured on_homepage homepage was_promoted",
        "currency": "currency currency_code",
        "state": "status state payment_status",
        "converted_amount": _converted("amount"),
        "cumulative_amount": "cumulative_amount cumulative_pledged pledged_to_date pledged_so_far raised_so_far",
        "cumulative_count": "cumulative_count cumulative_backers backers_to_date backers_so_far",
    },
    (("project",), ("date",), ("amount", "converted_amount", "cumulative_amount")),
)
