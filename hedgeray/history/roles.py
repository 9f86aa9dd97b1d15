"""The series that users bring, and the words in their headings, without case or accents."""

from typing import NamedTuple

from hedgeray.history.text import vocabulary


class Role(NamedTuple):
    """What a column is for, and the flag that picks it.

    `names` are the words that it goes by, the surest first. A heading with a word of `akin` is
    taken only if the file has no other numbers, and one with a word of `unlike` only if a flag
    names it. `counts_units` allows zero, and rules out money.
    """

    noun: str
    flag: str
    names: tuple[frozenset[str], ...]
    akin: frozenset[str]
    unlike: frozenset[str]
    counts_units: bool = False
    has_versions: bool = False


DATE_WORDS = vocabulary(
    "date dates month datum monat fecha mes mese mois maand 日期 日付 年月 날짜 дата"
)
# These may also head something else, such as the time of day.
TIME_WORDS = vocabulary(
    "time timestamp datetime unix unixtime epoch t ts day period periode zeit data"
)
YEAR_WORDS = vocabulary("year yr jahr annee an ano anno jaar ar rok 年 年份")
MONTH_WORDS = vocabulary("month mon mo period monat mois mes mese maand manad miesiac 月 月份")
DAY_WORDS = vocabulary("day tag jour dia giorno dag 日")
VERSION_WORDS = vocabulary(
    "version trim variant variante versione versao versie ausstattung finition uitvoering"
)
# Rows that differ in such a column belong to different series.
SUBJECT_WORDS = vocabulary(
    "ticker symbol series commodity model product make brand",
    "modell modele modelo modello produkt produit producto prodotto produto marke marque marca",
)

CURRENCIES = vocabulary("$ € £ ¥ usd eur gbp jpy chf cad aud cny inr dollar dollars euro euros")
# These say how a series is stated, but not which series it is.
NEUTRAL_WORDS = CURRENCIES | vocabulary(
    "daily weekly monthly spot px per unit us in of de du di no number total",
    "barrel bbl gallon gal ton tonne mt kg lb oz mmbtu mwh",
)

_DERIVED = vocabulary(
    "log ln logprice logclose return returns ret change chg delta diff % pct percent growth",
    "yoy mom ytd cumulative cum std stdev volatility zscore",
    "veranderung anderung rendite variation variacion variazione variacao rendement",
)
_OTHER_TIMES = vocabulary(
    "prev previous prior yesterday lag lagged lead next shift shifted ma sma ema rolling moving",
    "smoothed trend forecast predicted fitted budget plan target ly py",
    "vortag vorjahr vormonat veille precedent precedente anterior vorige",
)
_REVENUE = vocabulary(
    "revenue revenues turnover umsatz erlos chiffre ingresos facturacion fatturato ricavi",
    "receita faturamento omzet 销售额 売上高",
)
_PRICE_ABROAD = vocabulary("preis prix precio prezzo preco prijs pris cena 价格 価格 가격 цена")

ASSET_PRICE = Role(
    noun="price",
    flag="--column",
    names=(
        vocabulary("close closing price"),
        vocabulary(
            "schluss schlusskurs cloture fermeture cierre chiusura fechamento slot slotkoers",
            "zamkniecie 收盘 收盘价 終値 종가",
        ),
        _PRICE_ABROAD
        | vocabulary("settle settlement last zuletzt dernier ultimo laatste kurs cours koers"),
    ),
    akin=_OTHER_TIMES
    | vocabulary(
        "open opening high low bid ask strike",
        "eroffnung hoch tief ouverture haut bas apertura abertura maximo minimo massimo",
    ),
    unlike=_DERIVED | _REVENUE | vocabulary("volume vol volumen"),
)
CAR_PRICE = Role(
    noun="price",
    flag="--price-column",
    names=(
        vocabulary("price msrp"),
        _PRICE_ABROAD | vocabulary("prices atp asp listenpreis verkaufspreis stuckpreis"),
    ),
    akin=_OTHER_TIMES | vocabulary("cost competitor asset oil crude wti brent fuel gas gasoline"),
    unlike=_DERIVED | _REVENUE,
    has_versions=True,
)
SALES = Role(
    noun="sales figure",
    flag="--sales-column",
    # "Sales" may be money, so a word for units comes first.
    names=(
        vocabulary(
            "units sold quantity qty absatz stuck stuckzahl menge unites quantite unidades",
            "cantidad unita quantita quantidade aantal 销量 販売台数",
        ),
        vocabulary("sales verkauf verkaufe ventes ventas vendite vendas verkoop verkopen"),
        vocabulary("volume deliveries registrations zulassungen immatriculations"),
    ),
    akin=_OTHER_TIMES
    | _PRICE_ABROAD
    | vocabulary("price msrp cost value amount stock inventory produced production returned"),
    unlike=_DERIVED | _REVENUE | CURRENCIES,
    counts_units=True,
    has_versions=True,
)
CPI = Role(
    noun="CPI",
    flag="--cpi-column",
    names=(vocabulary("cpi cpiaucsl"), vocabulary("hicp cpih vpi ipc verbraucherpreisindex")),
    akin=_OTHER_TIMES,
    unlike=_DERIVED | vocabulary("rate"),
)
