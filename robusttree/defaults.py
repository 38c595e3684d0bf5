"""Defaults and allowed values that the library and the command line share. Imports nothing, so it loads at once."""

PRIORS = ("full", "product")
METHODS = ("exact", "first-order", "crude")
PENALTIES = ("none", "bic")
MISSING_MODES = ("pairwise", "category", "drop", "any")

TOLERANCE = 1e-6
BUDGET = 20_000
SIGNIFICANCE = 0.05
CONFIDENT = 0.95
FORECAST_GROWTH = 4  # times the rows, in the forecast that every result has
LIKELY = 0.7  # where the figure and the page part the less confident edges

NA_MARKERS = ("", "?", "NA", "N/A", "NaN", "null", "#N/A")
SPREADSHEET_ERRORS = (
    *("#DIV/0!", "#REF!", "#VALUE!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!", "#CALC!", "#ERROR!", "#N/A N/A"),
    *("#NV", "#WERT!", "#BEZUG!", "#ZAHL!", "#VALEUR!", "#NOM?", "#NOMBRE!", "#N/D", "#¡VALOR!", "#¡DIV/0!", "#¡REF!"),
)
BINS = 4
MAX_COLUMNS = 5_000
MAX_STATES = 200
MAX_CELL_SIZE = 1_000_000
MAX_MEMORY = 4.0
MAX_EXPANSION = 400
MAX_RUNS = 2_000_000
