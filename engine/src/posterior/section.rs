//! What a set of draws says of conductivity: against depth, summed, and as the depth to a conductor.

use super::summary::{SECTION_DRAWS, Summariser, equally_weighted};
use super::{Draw, Quantiles, Section, quantile, reach, short, sorted};
use crate::Random;
use crate::earth::{Earth, Model};
use crate::inference::Likelihood;

/// The ends of an interval that spans decades need more models than a section does.
const CONDUCTANCE_DRAWS: usize = 4000;

impl Summariser {
    /// `draws` holds at least one. Also returns the equally likely models behind the section.
    pub(super) fn section<'a>(
        &self,
        draws: &'a [Draw],
        likelihood: &mut Likelihood,
        rng: &mut Random,
    ) -> (Section, Vec<&'a Model>) {
        let models = equally_weighted(draws.iter(), SECTION_DRAWS, rng);
        let (earths, many) =
            (self.earths(&models), self.earths(&equally_weighted(draws.iter(), CONDUCTANCE_DRAWS, rng)));
        let conductance =
            |depths_m| many.iter().map(move |earth| earth.conductance_s(depths_m, self.conductance.frequency_hz));
        let conductances = sorted(conductance(self.conductance.depth_range_m));
        let few: Vec<&Model> = models.iter().copied().step_by(4).collect();
        let misfits = sorted(
            few.iter().map(|model| f64::from(likelihood.exact(model).chi_square) / likelihood.gates.len() as f64),
        );
        let mut log10_conductivity = self.conductivity.profile(&earths);
        let reach_m = reach::depth_m(&few, likelihood, &self.edges_m);
        log10_conductivity.depth_of_investigation_m = log10_conductivity.depth_of_investigation_m.min(reach_m);
        let tops_m: Vec<f64> = earths.iter().filter_map(|earth| self.top_of_conductor_m(earth)).collect();
        let most_have_one = 2 * tops_m.len() >= earths.len();
        let section = Section {
            misfit: quantile(&misfits, 0.5),
            log10_conductivity,
            conductance_ventiles_s: (0..20)
                .map(|index| short(quantile(&conductances, (f64::from(index) + 0.5) / 20.0)))
                .collect(),
            conductance_ranges_s: (self.conductance.ranges_m.iter())
                .filter_map(|(name, &depths_m)| Some((name.clone(), Quantiles::of(conductance(depths_m))?)))
                .collect(),
            conductance_s: Quantiles::of(conductances).unwrap_or_default(),
            depth_to_conductor_m: Quantiles::of(tops_m).filter(|_| most_have_one),
        };
        (section, models)
    }

    pub(super) fn earths(&self, models: &[&Model]) -> Vec<Earth> {
        models.iter().map(|model| model.earth(&self.ranges)).collect()
    }

    fn top_of_conductor_m(&self, earth: &Earth) -> Option<f64> {
        let mut conductivities = earth.in_phase_conductivity(self.conductance.frequency_hz);
        let layer = conductivities.position(|sigma| sigma > self.conductance.conductor_s_per_m)?;
        Some(earth.thickness_m[..layer].iter().fold(0.0, |top_m, thickness_m| top_m + thickness_m))
    }
}
