//! What is said of the ground under one sounding. `verdict::decide` says it, and all else reads it.

use serde::{Deserialize, Serialize};

use super::Flag;

/// Those that raise a flag are spelt as that flag.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Verdict {
    /// The gates hold nothing but noise: the system is dead, or the ground is as resistive as ice.
    NoSignal,
    /// No ground was found to fit.
    Unexplained,
    /// Chargeable, whatever the shape of the ground.
    Ip,
    /// Chargeable, if the ground is layered.
    IpIfLayered,
    /// There is evidence for IP, but something else explains it as well.
    IpDoubt,
    /// A confined conductor.
    Body,
    /// Superparamagnetic soil.
    Viscous,
    /// IP is neither shown nor ruled out.
    Undecided,
    /// No IP was detected.
    Clear,
    /// The prior has no chargeable layers, so IP was not sought.
    Untested,
}

impl Verdict {
    /// Those that raise a flag.
    pub const FLAGGED: [Self; 6] =
        [Self::Unexplained, Self::Ip, Self::IpIfLayered, Self::IpDoubt, Self::Body, Self::Viscous];

    /// Whether it calls the ground chargeable, with proof or without.
    pub fn is_chargeable(self) -> bool {
        matches!(self, Self::Ip | Self::IpIfLayered)
    }

    /// The flag `no_signal` is an acquisition rule's to raise, since it needs no inversion.
    pub fn flag(self) -> Option<Flag> {
        match self {
            Self::Unexplained => Some(Flag::Unexplained),
            Self::Ip => Some(Flag::Ip),
            Self::IpIfLayered => Some(Flag::IpIfLayered),
            Self::IpDoubt => Some(Flag::IpDoubt),
            Self::Body => Some(Flag::Body),
            Self::Viscous => Some(Flag::Viscous),
            Self::NoSignal | Self::Undecided | Self::Clear | Self::Untested => None,
        }
    }
}

/// As files spell it.
impl std::fmt::Display for Verdict {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        self.serialize(formatter)
    }
}

/// A verdict, with all else that alerts and the scheduler take from an inversion.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Judgement {
    pub verdict: Verdict,
    /// More effort could change the verdict.
    pub is_open: bool,
    /// The runs agree on BFIPD. Without that, `ip_if_layered` starts no alert.
    pub has_converged: bool,
    /// Any body here surely decays as slowly as a good conductor does, which gives its alert priority 1.
    pub decays_slowly: bool,
    /// Plain layers alone fit the data.
    #[serde(default)]
    pub plain_fits: bool,
    /// `conductor`, the drawn section and the depth to a conductor rest on them, and not on all explanations together.
    #[serde(default)]
    pub rests_on_plain: bool,
    /// The median of the posterior that `conductor` rests on.
    pub conductance_s: f64,
}
