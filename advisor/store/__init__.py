"""What the daemon remembers: samples, lives, forecasts, actions and state, in SQLite or PostgreSQL."""

from advisor.store.database import StoreError, StoreRefused
from advisor.store.location import shown
from advisor.store.reader import Reader
from advisor.store.records import Action, Forecast, ForecastRecord, Life, Look, Samples, SeriesInfo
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
