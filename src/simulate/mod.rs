//! Synthetic flights.
