"""PLC data-table listings, from which the old cards were configured."""

from protocols.listing.problems import BadWord, ListingError, Missing, Problems, causes_of, read_each
from protocols.listing.words import Block, Listing, from_listing

__all__ = [
    "BadWord",
    "Block",
    "Listing",
    "ListingError",
    "Missing",
    "Problems",
    "causes_of",
    "from_listing",
    "read_each",
]
