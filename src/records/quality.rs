//! Whether the data of a sounding can be believed. Flags, the ledger, `qa` and `calibrate` all ask here.

use super::{Finding, Flag, Station};

/// What the acquisition rules made of a stack. It knows nothing of the ground.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Quality<'a> {
    Sound,
    /// The stack can be inverted, but this fault may have changed it enough to imitate a target.
    Spoiled(&'a Finding),
    /// There is nothing to invert.
    Absent(&'a Finding),
}

impl<'a> Quality<'a> {
    /// Names the worst of the findings. Noise counts as the mildest, since it leaves the gates right on average.
    pub fn of(station: &Station, findings: &'a [Finding]) -> Self {
        let leaves_nothing = |finding: &&Finding| match finding.flag {
            Flag::HighAltitude | Flag::Unusable => true,
            Flag::Altimeter => station.height_m.is_none(),
            _ => false,
        };
        // A tilt does no harm if it is in the model.
        let spoils = |finding: &&Finding| {
            finding.flag.spoils_gates() && !(finding.flag == Flag::Tilt && station.geometry.is_some())
        };
        let spoiling = || findings.iter().filter(spoils).min_by_key(|finding| finding.flag == Flag::Noise);
        findings
            .iter()
            .find(leaves_nothing)
            .map(Self::Absent)
            .or_else(|| spoiling().map(Self::Spoiled))
            .unwrap_or(Self::Sound)
    }

    pub fn is_sound(self) -> bool {
        self == Self::Sound
    }

    /// Sound, or only noisy: fit for averages, and for measuring the noise itself.
    pub fn is_unbiased(self) -> bool {
        self.fault().is_none_or(|fault| fault.flag == Flag::Noise)
    }

    pub fn fault(self) -> Option<&'a Finding> {
        match self {
            Self::Sound => None,
            Self::Spoiled(finding) | Self::Absent(finding) => Some(finding),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_worst_finding_decides_whatever_their_order() {
        let station = Station { height_m: Some(35.0), ..Station::default() };
        let [speed, noise, stuck, unusable] =
            [Flag::Speed, Flag::Noise, Flag::Stuck, Flag::Unusable].map(|flag| flag.finding(String::new(), 2.0, 1.0));
        let findings = [speed, noise, stuck, unusable];
        let of_first = |count: usize| Quality::of(&station, &findings[..count]);
        assert_eq!(
            [1, 2, 3, 4].map(of_first),
            [
                Quality::Sound,
                Quality::Spoiled(&findings[1]),
                Quality::Spoiled(&findings[2]),
                Quality::Absent(&findings[3])
            ]
        );
        assert_eq!([1, 2, 3, 4].map(|count| of_first(count).is_unbiased()), [true, true, false, false]);
    }
}
