//! One quantity of a survey as a GeoTIFF grid.

mod frame;
mod geotiff;
mod quantity;
mod surface;

pub use frame::Frame;
pub use geotiff::{grid_file, write_grid};
pub use quantity::{Layer, Quantity};
pub use surface::interpolate;
