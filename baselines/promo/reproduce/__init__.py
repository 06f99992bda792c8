"""The tables and figures of Wang, Li and Li (2025), for ``crowdpromo reproduce``."""

from . import figures, tables

EXPERIMENTS = {
    "table-3": tables.table_3,
    "table-4a": tables.table_4a,
    "table-4b": tables.table_4b,
    "table-6": tables.table_6,
    "table-8": tables.table_8,
    "table-10": tables.table_10,
    "figure-1": figures.figure_1,
    "figure-2": figures.figure_2,
    "figure-3": figures.figure_3,
    "figure-4": figures.figure_4,
    "figure-5": figures.figure_5,
}
