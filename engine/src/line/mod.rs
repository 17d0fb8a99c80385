//! What a line shows that a sounding cannot: where its anomalies are, what makes them, and what persists along it.
//!
//! All of it is a pure function of the soundings. The work is bounded by counts of steps, and the seed is fixed.

mod descent;
mod estimate;
mod examine;
mod fit;
mod parting;
mod plate_fit;
mod pooled;
mod rivals;
mod search;
mod site;
mod window;

pub use estimate::PlateEstimate;
pub use examine::{Feature, MOST_SITES, Source, fit_together};
pub use fit::{Effect, GateProfile};
pub use parting::examine_apart;
pub use pooled::{POOLED_SITES, invert_pooled};
pub use search::stretches_standing_out;
pub use site::{Flying, Site};
