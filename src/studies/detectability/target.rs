//! The ground that a study is about: a layer under cover, on a basement (Davies et al., section 4.1).

use aipwatch_engine::{Earth, HEIGHT_RANGE_M, Prior};

use crate::settings::number_within;

fn within(range: [f64; 2]) -> impl Fn(&str) -> Result<f64, String> + Clone {
    move |text| number_within(text.trim(), range)
}

const CONDUCTIVITY_S_PER_M: [f64; 2] = [1e-6, 1e3];

/// What is not given comes from `[target]`, whose defaults are the paper's.
#[derive(clap::Args)]
pub struct TargetOptions {
    /// Depths of the target's top, in m
    #[arg(long = "depth", value_name = "M,..", value_delimiter = ',', default_value = "10,30,60,100,150", value_parser = within([0.0, 5000.0]))]
    depths_m: Vec<f64>,
    /// Chargeabilities of the target, from 0 to 1 [default: 0,0.2,0.4,0.6,0.8 and that of [target]]
    #[arg(long = "chargeability", value_name = "M,..", value_delimiter = ',', value_parser = within([0.0, 1.0]))]
    chargeabilities: Vec<f64>,
    /// Conductivities of the basement, in S/m; each gets its own panel
    #[arg(long = "basement", value_name = "S/M,..", value_delimiter = ',', default_value = "0.001", value_parser = within(CONDUCTIVITY_S_PER_M))]
    basements_s_per_m: Vec<f64>,
    /// Factors on the additive noise, at which to find the depth of investigation
    #[arg(long = "noise-floor", value_name = "X,..", value_delimiter = ',', default_value = "0.1,1,10", value_parser = within([1e-4, 1e4]))]
    noise_floors: Vec<f64>,
    /// Conductivity of the cover, in S/m
    #[arg(long = "cover", value_name = "S/M", default_value_t = 0.01, value_parser = within(CONDUCTIVITY_S_PER_M))]
    cover_s_per_m: f64,
    /// Conductivity of the target at infinite frequency, in S/m [default: that of [target]]
    #[arg(long = "conductivity", value_name = "S/M", value_parser = within(CONDUCTIVITY_S_PER_M))]
    conductivity_s_per_m: Option<f64>,
    /// Thickness of the target, in m [default: that of [target]]
    #[arg(long = "thickness", value_name = "M", value_parser = within([0.01, 5000.0]))]
    thickness_m: Option<f64>,
    /// Cole-Cole time constant of the target, in s [default: that of [target]]
    #[arg(long = "time-constant", value_name = "S", value_parser = within([1e-9, 100.0]))]
    time_constant_s: Option<f64>,
    /// Cole-Cole exponent of the target [default: that of [target]]
    #[arg(long, value_name = "C", value_parser = within([0.0, 1.0]))]
    frequency_exponent: Option<f64>,
    /// Height of the loop, in m
    #[arg(long = "height", value_name = "M", default_value_t = 35.0, value_parser = within(HEIGHT_RANGE_M))]
    height_m: f64,
}

pub struct Target {
    pub depths_m: Vec<f64>,
    pub chargeabilities: Vec<f64>,
    pub basements_s_per_m: Vec<f64>,
    pub noise_floors: Vec<f64>,
    pub cover_s_per_m: f64,
    pub conductivity_s_per_m: f64,
    pub thickness_m: f64,
    pub time_constant_s: f64,
    pub frequency_exponent: f64,
    pub height_m: f64,
}

impl TargetOptions {
    /// `sought` is the `[target]` of the settings.
    pub fn or(self, sought: &aipwatch_engine::Target) -> Target {
        let usual = || vec![0.0, 0.2, 0.4, 0.6, 0.8, sought.chargeability];
        Target {
            depths_m: self.depths_m,
            chargeabilities: Some(self.chargeabilities).filter(|given| !given.is_empty()).unwrap_or_else(usual),
            basements_s_per_m: self.basements_s_per_m,
            noise_floors: self.noise_floors,
            cover_s_per_m: self.cover_s_per_m,
            conductivity_s_per_m: self.conductivity_s_per_m.unwrap_or(sought.conductivity_s_per_m),
            thickness_m: self.thickness_m.unwrap_or(sought.thickness_m),
            time_constant_s: self.time_constant_s.unwrap_or(sought.time_constant_s),
            frequency_exponent: self.frequency_exponent.unwrap_or(sought.frequency_exponent),
            height_m: self.height_m,
        }
    }
}

impl Target {
    /// Puts each list in rising order, with each value once.
    pub fn sorted(mut self) -> Self {
        for list in [&mut self.depths_m, &mut self.chargeabilities, &mut self.basements_s_per_m, &mut self.noise_floors]
        {
            list.sort_by(f64::total_cmp);
            list.dedup();
        }
        self
    }

    pub fn earth(&self, basement_s_per_m: f64, depth_m: f64, chargeability: f64) -> Earth {
        Earth::plain(&[self.cover_s_per_m, self.conductivity_s_per_m, basement_s_per_m], &[depth_m, self.thickness_m])
            .chargeable(&[0.0, chargeability, 0.0], self.time_constant_s, self.frequency_exponent)
    }

    /// The keys of `[prior]` that rule this ground out, so that no inversion could find it.
    pub fn outside(&self, prior: &Prior) -> Vec<&'static str> {
        let holds = |[low, high]: [f64; 2], value: f64| (low..=high).contains(&value);
        let mut conductivities = self.basements_s_per_m.iter().chain([&self.cover_s_per_m, &self.conductivity_s_per_m]);
        let checks = [
            ("max_depth_m", self.depths_m.iter().all(|depth_m| depth_m + self.thickness_m <= prior.max_depth_m)),
            ("log10_conductivity", conductivities.all(|sigma| holds(prior.log10_conductivity, sigma.log10()))),
            ("chargeability", self.chargeabilities.iter().all(|&value| value <= prior.chargeability[1])),
            ("time_constant_s", holds(prior.time_constant_s, self.time_constant_s)),
            ("frequency_exponent", holds(prior.frequency_exponent, self.frequency_exponent)),
        ];
        checks.into_iter().filter(|(_, holds)| !holds).map(|(key, _)| key).collect()
    }
}
