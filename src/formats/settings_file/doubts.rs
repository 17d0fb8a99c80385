//! Values that can be modelled, but are far more likely to be slips. They are warned of, since folders may hold them.

use aipwatch_engine::Moment;

use crate::settings::Settings;

/// A measured pulse may be scaled to its mean or its planned current, so its peak need not be quite 1.
const USUAL_PEAK: std::ops::RangeInclusive<f64> = 0.9..=1.1;
/// Receivers cut off from about 10 kHz to 1 MHz, which typed in kHz is 1000 at most.
const LEAST_CUTOFF_HZ: f64 = 2000.0;

/// Each starts with its key.
pub fn doubts(settings: &Settings) -> Vec<String> {
    let of_moments = settings.system.moments.iter().flat_map(|moment| {
        [peak(moment), filter(moment)].into_iter().flatten().map(|doubt| format!("moment {}: {doubt}", moment.name))
    });
    of_moments.chain(conductivity(settings.prior.log10_conductivity)).collect()
}

fn peak(moment: &Moment) -> Option<String> {
    let peak = moment.waveform.iter().fold(0.0_f64, |peak, point| peak.max(point[1].abs()));
    (!USUAL_PEAK.contains(&peak)).then(|| {
        format!(
            "waveform: its peak is {peak}, so every gate is modelled at {peak} of its size. That is right only if the \
             data are divided by {:.3} times the peak moment; otherwise divide the currents by {peak}",
            peak.recip()
        )
    })
}

fn filter(moment: &Moment) -> Option<String> {
    let cutoff_hz =
        moment.low_pass.iter().map(|stage| stage.cutoff_hz).find(|&cutoff_hz| cutoff_hz < LEAST_CUTOFF_HZ)?;
    Some(format!(
        "low_pass_hz: a filter at {cutoff_hz} Hz would smear the first {:.2} ms of the decay; if it is {cutoff_hz} kHz, \
         write {}",
        1e3 / (std::f64::consts::TAU * cutoff_hz),
        1e3 * cutoff_hz
    ))
}

fn conductivity([low, high]: [f64; 2]) -> Option<String> {
    let meant = if low > 0.0 {
        format!("; for {low} to {high} S/m write [{:.1}, {:.1}]", low.log10(), high.log10())
    } else {
        String::new()
    };
    (low >= 0.0).then(|| {
        format!(
            "prior.log10_conductivity: [{low}, {high}] allows no ground under 1 S/m, since it is in log10 of S/m{meant}"
        )
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_slip_is_named_with_the_value_that_was_meant() {
        assert!(
            [Settings::vtem(), Settings::skytem(), Settings::tempest()]
                .iter()
                .all(|shipped| doubts(shipped).is_empty())
        );
        let mut settings = Settings::skytem();
        settings.system.moments[0].waveform = vec![[-1e-3, 0.0], [-1e-5, 0.5], [0.0, 0.0]];
        settings.system.moments[1].low_pass[0].cutoff_hz = 300.0;
        settings.prior.log10_conductivity = [0.001, 1.0];
        let [peak, filter, conductivity] = &doubts(&settings)[..] else { panic!() };
        assert!(peak.starts_with("moment LM: waveform") && peak.ends_with("by 0.5"), "{peak}");
        assert!(filter.starts_with("moment HM: low_pass_hz") && filter.ends_with("300000"), "{filter}");
        assert!(conductivity.ends_with("[-3.0, 0.0]"), "{conductivity}");
    }
}
