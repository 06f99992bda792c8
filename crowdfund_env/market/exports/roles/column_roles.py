"""The roles of the columns of a project table and of a pledge log, and the headers that they go by.

Add a role here, and read it in ``parsing/``. ``guess_by_values`` may find its column under an unknown header.
"""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from ....core.errors import InputError, unknown
from ..word_matching import key, split_words

_CODES = ("usd", "eur", "gbp", "brl", "cad", "aud", "chf", "jpy", "sek", "nok", "dkk", "nzd", "mxn", "hkd", "inr")
# A header may end in an aside, such as its currency, but not in one that rescales its numbers.
_ASIDE = re.compile(r"[(\[](?!.*(cent|pence|thousand|million|000|\bk\b|cumul|running|%)).*[)\]]", re.IGNORECASE)

Found = dict[str, int]  # the column of each role


def header_key(header: str) -> str:
    return key(header.replace("%", "percent"))


def header_currency(header: str) -> str:
    return next((word.upper() for word in split_words(header) if word in _CODES), "")


def _converted(*words: str) -> str:
    forms = ("{code}_{word}_real", "{word}_{code}", "{code}_{word}", "{word}_in_{code}", "converted_{word}")
    return " ".join(form.format(code=code, word=word) for form in forms for word in words for code in _CODES)


@dataclass(frozen=True)
class Layout:
    """The roles in one kind of table.

    Attributes:
        flag: The flag that names a role's column.
        headers: Each role's known headers, best first.
        required: The roles that a table needs, each with the sets of roles that can stand in for it.
    """

    flag: str
    headers: Mapping[str, str]
    required: Mapping[str, Sequence[set[str]]]

    @cached_property
    def _keys(self) -> dict[str, list[str]]:
        return {role: names.replace("_", "").split() for role, names in self.headers.items()}

    def knows(self, role: str, header: str) -> bool:
        return header_key(_ASIDE.sub("", header)).removesuffix("utc") in self._keys[role]

    def check(self, mapping: Mapping[str, str]) -> None:
        for role in mapping:
            if role not in self.headers:
                raise InputError(f"{self.flag}: {unknown('role', role, self.headers)}")

    def match(self, row: Sequence[str], mapping: Mapping[str, str]) -> Found:
        """The column of each role that ``row``, read as a header, has. Mapping a role to "" drops it."""
        whole = [header_key(cell) for cell in row]
        without_asides = [header_key(_ASIDE.sub("", cell)).removesuffix("utc") for cell in row]
        found = _named(row, mapping)
        for keys in (whole, without_asides):
            for role, known in self._keys.items():
                if role in mapping or role in found:
                    continue
                free = {name: i for i, name in enumerate(keys) if i not in found.values()}
                column = next((free[name] for name in known if name in free), None)
                if column is not None:
                    found[role] = column
        counts_by_total = "count" in found and "count" not in mapping and whole[found["count"]] == "total"
        if counts_by_total and "totalamount" not in whole:
            del found["count"]  # "total" counts pledges in Catarse's log; elsewhere it is money
        return found

    def missing(self, found: Collection[str], mapping: Mapping[str, str]) -> list[str]:
        """The roles that were named but not found, and those that are needed."""
        named = [role for role, name in mapping.items() if name and role not in found]
        present = {*found, *named}
        needed = [
            role
            for role, stand_ins in self.required.items()
            if role not in present and not any(roles <= present for roles in stand_ins)
        ]
        return named + needed


def _named(row: Sequence[str], mapping: Mapping[str, str]) -> Found:
    exact = [cell.strip() for cell in row]
    keys = [key(cell) for cell in row] if mapping else []
    return {
        role: exact.index(name) if name in exact else keys.index(key(name))
        for role, name in mapping.items()
        if name and (name in exact or (key(name) and key(name) in keys))
    }


PROJECTS = Layout(
    "--column",
    {
        "id": "project_id campaign_id id pid project_no campaign_no project campaign slug",
        "name": "name title project_name campaign_name project_title campaign_title project campaign",
        "category": "main_category category_name category parent_category",
        "subcategory": "subcategory category",
        "goal": "goal goal_amount funding_goal target target_amount funding_target campaign_goal project_goal",
        "start": "zone_online_date launched_at launched launch_date launch start_date start started_at starts_at "
        "started starts start_time online_date open_date launched_date launched_on date_launched "
        "campaign_start_date campaign_start project_start_date project_start campaign_launch_date project_launch_date "
        "date_start start_datetime start_at start_on starts_on launch_datetime launch_time begin_date begins_at",
        "deadline": "zone_expires_at deadline deadline_date deadline_at end_date end ends_at ends end_time "
        "expires_at expires close_date closing_date campaign_end_date campaign_end project_end_date project_end "
        "campaign_deadline project_deadline funding_deadline date_end end_datetime end_at end_on "
        "ends_on deadline_datetime expiration_date expiry_date",
        "pledged": "pledged pledged_amount amount_pledged total_pledged raised amount_raised total_raised "
        "raised_amount funds_raised funds_raised_amount",
        "backers": "backers backers_count backer_count total_contributions num_backers supporters contributors",
        "state": "state status outcome",
        "cancelled": "",
        "currency": "currency currency_code",
        "mode": "mode funding_mode funding_type funding_model all_or_nothing is_all_or_nothing flexible is_flexible",
        "converted_goal": _converted("goal"),
        "converted_pledged": _converted("pledged"),
        "rate": "static_usd_rate usd_exchange_rate usd_rate fx_rate exchange_rate",
        "funded_percent": "funds_raised_percent percent_funded funded_percent percent_raised raised_percent",
        "funded_share": "",
        "closed": "date_completed completed_at completed_on completed_date state_changed_at",
        "url": "url project_url campaign_url link project_link campaign_link web_url urls urls_web",
        "exported": "snapshot_date snapshot snapshot_at snapshot_time snapshot_day exported exported_at exported_on "
        "export_date export_time as_of as_of_date scraped scraped_at scraped_on scrape_date scrape_time date_scraped "
        "crawled_at crawl_date retrieved_at fetched_at captured_at observed_at extracted_at",
    },
    {
        "id": [{"name"}],
        "goal": [{"converted_goal"}, {"pledged", "funded_percent"}, {"pledged", "funded_share"}],
        "start": [],
        "deadline": [],
    },
)

_CAMPAIGN = "project_id campaign_id pid project campaign project_no campaign_no project_name campaign_name id"

PLEDGES = Layout(
    "--pledge-column",
    {
        "project": _CAMPAIGN,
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
        "cancelled": "",
        "kind": "type transaction_type entry_type kind event event_type action",
        "refunded_amount": "refunded_amount amount_refunded refund_amount",
        "converted_amount": _converted("amount"),
        "cumulative_amount": "cumulative_amount cumulative_pledged pledged_to_date pledged_so_far raised_so_far",
        "cumulative_count": "cumulative_count cumulative_backers backers_to_date backers_so_far",
    },
    {"project": [], "date": [], "amount": [{"converted_amount"}, {"cumulative_amount"}]},
)

PROMOTIONS = Layout(
    "--promotion-column",
    {
        "project": f"{_CAMPAIGN} name title",
        "date": "date day promoted_on promotion_date promoted_at featured_on featured_at featured_date "
        "start start_date from first_day",
        "until": "until end end_date to last_day",
        "promoted": "promoted is_promoted featured is_featured picked",
        "chance": "chance probability propensity",
        "how": "how",
        "format": "format",
    },
    {"project": [], "date": []},
)
