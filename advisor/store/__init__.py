"""What the daemon remembers: samples, lives, forecasts, actions and state, in SQLite or PostgreSQL."""

from advisor.core.database_url import shown
from advisor.core.life import Life
from advisor.store.database import StoreError, StoreRefused
from advisor.store.reader import Reader
from advisor.store.records import Action, Forecast, ForecastRecord, Look, Samples, SeriesInfo
from advisor.store.writer import Store

__all__ = [
    "Action",
    "Forecast",
    "ForecastRecord",
    "Life",
    "Look",
    "Reader",
    "Samples",
    "SeriesInfo",
    "Store",
    "StoreError",
    "StoreRefused",
    "shown",
]
