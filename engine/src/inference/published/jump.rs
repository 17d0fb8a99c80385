//! Birth and death of one component (Davies et al., appendix E; Blatter et al. 2018, appendix A4).
//!
//! The prior and proposal densities of the component's position cancel, and so does the choice of which one dies.

use rand::RngExt;

use super::chain::{displace, normal};
use super::problem::{Coordinates, Parent, Problem, Site};
use crate::Random;

/// The new value starts as its parent's, and then all coordinates move along a direction by a standard normal draw.
/// `direction` gets the larger model and the new value's coordinate.
pub(super) fn from_parent<P: Problem>(
    problem: &P,
    state: &mut P::State,
    family: usize,
    direction: impl FnOnce(usize, usize) -> Coordinates,
    rng: &mut Random,
) -> Option<f64> {
    let is_birth: bool = rng.random();
    let site = if is_birth { problem.insert(state, family, rng) } else { problem.pick(state, family, rng) }?;
    let direction = direction(problem.model(state), site.coordinate);
    let along = |coordinates: &mut [f32], distance: f32| {
        coordinates.iter_mut().zip(&direction).for_each(|(value, step)| *value += distance * step);
    };
    // How fast the new value leaves its parent: the map's Jacobian, whose sign does not count.
    let jacobian = match site.parent {
        Parent::Coordinate(parent) => direction[site.coordinate] - direction.get(parent).copied().unwrap_or(0.0),
        Parent::Fixed(_) => direction[site.coordinate],
    };
    let mut draw = normal(rng);
    let ln_prior_ratio = displace(problem, state, |coordinates| {
        if is_birth {
            coordinates[site.coordinate] = parent_value(site, coordinates);
            along(coordinates, draw);
        } else {
            draw = (coordinates[site.coordinate] - parent_value(site, coordinates)) / jacobian;
            along(coordinates, -draw);
            // It is about to go, and a fixed parent may lie on the prior's edge.
            coordinates[site.coordinate] = 0.5;
        }
    })?;
    let ln_birth = f64::from((jacobian.abs() * std::f32::consts::TAU.sqrt()).ln() + 0.5 * draw * draw);
    if !is_birth {
        problem.remove(state, site);
    }
    ln_birth.is_finite().then_some(ln_prior_ratio + if is_birth { ln_birth } else { -ln_birth })
}

fn parent_value(site: Site, coordinates: &[f32]) -> f32 {
    match site.parent {
        Parent::Coordinate(parent) => coordinates[parent],
        Parent::Fixed(value) => value,
    }
}
