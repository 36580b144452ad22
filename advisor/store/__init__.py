"""What the daemon remembers: samples, lives, forecasts, actions and state, in SQLite or PostgreSQL."""

from advisor.core.database_url import shown
from advisor.core.life import Life
from advisor.store.database import StoreError, StoreRefused
from advisor.store.reader import Reader
from advisor.store.records import Action, Forecast, ForecastRecord, Samples, Scrape, SeriesInfo
from advisor.store.writer import Store

Look = Scrape
"""Its earlier name."""

__all__ = [
    "Action",
    "Forecast",
    "ForecastRecord",
    "Life",
    "Look",
    "Reader",
    "Samples",
    "Scrape",
    "SeriesInfo",
    "Store",
    "StoreError",
    "StoreRefused",
    "shown",
]
