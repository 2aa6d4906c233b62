"""PLC data-table listings, from which the old cards were configured."""

from protocols.listing.rows import listing_error
from protocols.listing.words import Block, Listing, Missing

__all__ = ["Block", "Listing", "Missing", "listing_error"]
