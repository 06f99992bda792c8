"""What the words in a cell mean: yes or no, a campaign's state, a funding mode, a payment's state, a currency."""

import re
import unicodedata
from enum import StrEnum

from .word_matching import Words, key

_YES = Words("1 true t yes y x on sim si oui ja wahr vrai verdadeiro verdadero")
_NO = Words("0 false f no n off nao non nein falsch faux falso")


def yes_or_no(text: str) -> bool | None:
    text = re.sub(r"^([01])[.,]0+$", r"\1", text)
    if re.search(r"\d.|.\d", text):  # not 10, nor 0.1, nor -1
        return None
    return True if _YES.are(text) else False if _NO.are(text) else None


class State(StrEnum):
    LIVE = "live"
    FUNDED = "funded"  # which some platforms say while a campaign still runs
    ENDED = "ended"
    STOPPED = "stopped"  # before its deadline, or before it began


CANCELLED = Words(
    "cancel* suspen* purged delet* reject* withdr* removed banned terminated aborted abandon* stopped halted paused "
    "frozen blocked disabled deactivated unpublished revoked on_hold taken_down takedown pulled fraud* "
    "annul* anulad* retirad* retire retiree supprim* rejeit* rechaz* exclui* eliminad* pausad* interromp* bloque* "
    "abgebrochen abgesagt storn* gesperrt geloscht abgelehnt zuruckgezogen ausgesetzt pausiert gestoppt "
    "sospes* ritirat* geannuleerd opgeschort ingetrokken gestopt avbrut* anulowan* zawieszon* "
    "отмен* приостанов* заблокир* 취소 중단 중지 中止 キャンセル 停止 取消 暂停"
)
_UNLAUNCHED = Words("draft rascunho borrador brouillon entwurf bozza in_analysis under_review in_review hidden")
_LIVE = Words(
    "live online active running open ongoing started launched published funding fundraising in_progress "
    "ativ* activo activa actif aktiv attiv* actief aberto abierto abierta ouvert no_ar em_andamento en_curso en_cours "
    "laufend lauft in_corso lopend активн* идет 진행 募集中 进行中"
)
_FUNDED = Words(
    "funded overfunded goal_reached goal_met financiad* finance financee finanziert finanziat* gefinancierd"
)
_ENDED = Words(
    "success* succeeded unsuccessful unfunded underfunded fail* ended finished closed complete* expired won lost "
    "waiting_funds funding_ended funding_unsuccessful bem_sucedido sucesso exito* fracas* fallid* falh* finaliz* "
    "encerrad* terminad* termine terminee reussi* echou* echec erfolg* gescheitert beendet abgeschlossen "
    "conclus* fallit* riuscit* geslaagd mislukt afgelopen успеш* заверш* 성공 실패 무산 종료 成功 失敗 失败 終了 结束"
)
STATE_WORDS = (CANCELLED, _UNLAUNCHED, _LIVE, _FUNDED, _ENDED)


def campaign_state(text: str) -> State | None:
    if CANCELLED.within(text) or _UNLAUNCHED.within(text):
        return State.STOPPED
    if _ENDED.within(text) or _ENDED.denied_in(text) or _FUNDED.denied_in(text):
        return State.ENDED
    if _LIVE.denied_in(text):
        return State.STOPPED
    if _LIVE.within(text):
        return State.LIVE
    return State.FUNDED if _FUNDED.within(text) else None


_ALL_OR_NOTHING = Words(
    "aon all_or_nothing all_nothing allornothing* fixed fixedfunding fixedgoal fixo fijo fixe fest fisso "
    "tudo_ou_nada todo_o_nada tout_ou_rien alles_oder_nichts tutto_o_niente alles_of_niets ya_hep_ya_hic"
)
_FLEXIBLE = Words(
    "flex* flessibil* keep_it_all keep_all keep_what_you_raise keep_everything take_it_all take_what_you_raise kia "
    "kwyr all_in sub subscription recurring indemand in_demand todo_suma todo_cuenta raccogli_tutto "
    "hepsi_kalsin hepsi_kals\u0131n"
)
MODE_WORDS = (_ALL_OR_NOTHING, _FLEXIBLE)


def is_all_or_nothing(text: str) -> bool | None:
    if _FLEXIBLE.within(text) or _ALL_OR_NOTHING.denied_in(text):
        return False
    return True if _ALL_OR_NOTHING.within(text) or _FLEXIBLE.denied_in(text) else None


_UNPAID = Words(
    "declin* refused chargeback charged_back error* dropped void* fail* unpaid uncollected unsuccessful expired "
    "denied invalid bounced reversed disputed recusad* falh* fallid* refuse refusee echou* echec impaye* "
    "fehlgeschlagen unbezahlt rifiutat* fallit* mislukt geweigerd 실패 失敗 失败"
)
# Many platforms collect only at the deadline, so a pledge that is pending counts.
_PAID = Words(
    "paid collected captured charged settled confirm* success* succeeded complete* approved authori* pledged pending "
    "processed active ok valid pago paga pagad* pagat* aprovad* aprobad* cobrad* pendente "
    "pendiente paye payee valide bezahlt eingezogen erfolgreich betaald 완료 完了"
)
REFUNDED = Words("refund* reembols* estornad* rembours* erstattet rimborsat* terugbetaald")
# A row that takes money back, as a ledger names it; and a pledge that was taken back, as a state does.
REVERSAL = Words(
    "refund refunds chargeback reversal withdrawal cancellation dispute reembolso estorno remboursement erstattung "
    "ruckerstattung rimborso terugbetaling"
)
PAYMENT = Words("payment charge pledge sale donation contribution capture pagamento paiement zahlung")
_REVERSED = Words("charged_back reversed disputed")
_FAILED = Words("fail* declin* denied error* rejected")


def takes_back(text: str) -> bool:
    return any(words.within(text) for words in (REVERSAL, REFUNDED, CANCELLED, _REVERSED)) and not _FAILED.within(text)


PAYMENT_WORDS = (CANCELLED, _UNPAID, _PAID, REFUNDED)


def is_paid(text: str) -> bool | None:
    if CANCELLED.within(text) or _UNPAID.within(text) or (_PAID.denied_in(text) and "yet" not in key(text)):
        return False
    return True if _PAID.within(text) or REFUNDED.within(text) or REFUNDED.denied_in(text) else None


# ISO 4217, less the codes that are also common words.
_CURRENCY_CODES = """
AED AFN AMD ARS AUD AZN BAM BDT BGN BHD BOB BRL BWP BYN CAD CHF CLP CNY COP CRC CZK DKK DOP DZD EGP ETB EUR FJD GBP GEL
GHS GTQ HKD HNL HRK HUF IDR ILS INR IQD IRR ISK JMD JOD JPY KES KHR KRW KWD KZT LBP LKR MAD MDL MKD MMK MNT MUR MXN MYR
NAD NGN NIO NOK NPR NZD OMR PAB PEN PHP PKR PLN PYG QAR RON RSD RUB RWF SAR SEK SGD THB TND TRY TTD TWD TZS UAH UGX USD
UYU UZS VES VND XAF XOF ZAR ZMW
"""
_CURRENCY_NAMES = {
    "USD": "US$, U$S, US dollar, US dollars, United States dollar",
    "EUR": "€, euro, euros",
    "GBP": "£, pound, pounds, pound sterling, sterling, British pound, British pounds",
    "BRL": "R$, reais, Brazilian real",
    "CAD": "CA$, C$, Canadian dollar, Canadian dollars",
    "AUD": "A$, AU$, Australian dollar, Australian dollars",
    "NZD": "NZ$, New Zealand dollar",
    "HKD": "HK$, Hong Kong dollar",
    "SGD": "S$, Singapore dollar",
    "MXN": "MX$, Mexican peso",
    "JPY": "yen, Japanese yen, 円",
    "CNY": "RMB, yuan, renminbi",
    "KRW": "₩, Korean won, 원",
    "CHF": "Swiss franc, Swiss francs",
    "INR": "₹, Indian rupee",
    "SEK": "Swedish krona",
    "NOK": "Norwegian krone",
    "DKK": "Danish krone",
    "$": "dollar, dollars",
}
_CODE_OF = {name.upper(): code for code, names in _CURRENCY_NAMES.items() for name in names.split(", ")}
_CURRENCIES = frozenset((*_CURRENCY_CODES.split(), "$", "¥", "₽", "₺", "₪", "KR", "ZŁ", "KČ"))
_CODE_BESIDE_NAME = re.compile(r"([A-Z]{3}) ?[-(:$€£¥].*|.*\(([A-Z]{3})\)|[$€£¥] ?([A-Z]{3})")


def currency_code(text: str) -> str:
    """The code of a currency's sign or name. Any other text is returned in capitals."""
    text = unicodedata.normalize("NFKC", text).upper().rstrip(".")
    beside = _CODE_BESIDE_NAME.fullmatch(text)
    if beside and beside[beside.lastindex or 0] in _CURRENCIES:
        return beside[beside.lastindex or 0]
    return _CODE_OF.get(text, text)


def is_currency(text: str) -> bool:
    return currency_code(text) in _CURRENCIES


def web_address(text: str) -> str:
    """The http(s) address in a cell, or nothing. Web Robots keeps it in JSON, under ``project``."""
    if nested := re.match(r'\{.*?"project": ?"([^"]+)"', text):
        text = nested[1].replace("\\/", "/")
    return text if re.fullmatch(r"https?://\w[^\s<>\"\\]{0,2000}", text, re.IGNORECASE) and text.isprintable() else ""
