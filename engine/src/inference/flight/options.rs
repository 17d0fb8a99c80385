//! What can be tuned in the flight sampler. None of it changes the answer that endless work would reach.

/// How much work a sounding gets. Work is in the likelihood's unit, and these values are for effort 1.
pub(super) struct Budget {
    /// The most that a sounding may take. It sets the delay in flight.
    pub most_work: f64,
    /// Of one run. Larger runs would say less of their own error, and leave less to save on easy ground.
    pub run_work: f64,
    /// Of one run. With fewer, a mode that wins late is more often lost before it does.
    pub chains: f64,
    /// Two runs too often agree by luck. Three leave room for each `Lure`.
    pub least_runs: usize,
    /// Of a run with a `Lure`, at any effort. A smaller one too often finds nothing.
    pub least_search: f64,
    /// These bound the particles, and so the memory, at any effort.
    pub most_runs: f64,
    pub most_chains: usize,
    /// The error of ln BFIPD that is worth all the work. A smaller error is worth less by its square, which gives a
    /// survey the least error for its time.
    pub worthy_error: f64,
    /// This far from the threshold an error matters half as much as at it.
    pub clear_lead: f64,
    /// The guard needs only a side of its threshold, so it takes at most the first share of the work. It spends the
    /// second at any effort before it lets evidence stand, since small runs miss plain ground that needs a large fault.
    pub guard_shares: [f64; 2],
}

pub(super) const BUDGET: Budget = Budget {
    most_work: 1.3e8,
    run_work: 8e6,
    chains: 96.0,
    least_runs: 3,
    least_search: 4e6,
    most_runs: 24.0,
    most_chains: 256,
    worthy_error: 0.56,
    clear_lead: 6.0,
    guard_shares: [0.14, 0.035],
};

/// When the runs may have missed something.
pub(super) struct Doubts {
    /// Runs whose log evidences scatter by more than this have found different modes. Their evidences are then mostly
    /// noise, and trusting them fully would report one run's mode as the whole posterior.
    pub mode_scatter: f64,
    /// Plain ground whose χ² lies this far above that of another explanation has room for a better mode.
    pub misfit_gap: f64,
    /// The scatter of one run's ln Bayes factor that is usual where plain ground leads, and its growth with each unit
    /// by which plain ground is behind, as jumps between the two become rare.
    pub usual_scatter: [f64; 2],
    /// A few runs can agree by luck, so the usual scatter counts as if this many more had shown it.
    pub usual_weight: f64,
    /// A rival is near its threshold within the first of these, and plain layers have clearly failed the second past theirs.
    pub rival_margins: [f64; 2],
    /// Conductances that differ by less than this share are alike, however narrow their intervals.
    pub alike_conductance: f64,
}

pub(super) const DOUBTS: Doubts = Doubts {
    mode_scatter: 1.5,
    misfit_gap: 8.0,
    usual_scatter: [0.42, 0.15],
    usual_weight: 2.0,
    rival_margins: [1.0, 2.0],
    alike_conductance: 0.2,
};

/// The stages of one run.
pub(super) struct Annealing {
    /// The effective share of the particles that a step in power must leave. Few stages with long chains do better
    /// than many with short ones.
    pub effective_share: f64,
    /// A stratum is given up once it is this far behind: annealing it over data that it cannot fit takes very long.
    pub decisive: f64,
    /// Stages past the first count get less and less work. A run that needs the second jumps to the posterior, and
    /// says so.
    pub stages: [usize; 2],
    /// The share of a run's work that a cold stage gets.
    pub stage_share: f64,
    /// Below this share of the last power, stages mix fast and jumps between the strata mend their errors, so they
    /// get less.
    pub cold_from: f64,
    /// Their work grows as the power to the first exponent. The second is the least share, which sharp data need.
    pub hot_work: [f64; 2],
    /// Of a chain in one stage, so that copies of a particle part.
    pub least_steps: f64,
    /// States kept from each chain. More would be nearly the same states.
    pub records: usize,
    /// Chains against those of the alternative. The null hypothesis needs more layers to fit, and its evidence
    /// scatters most; where a lure is out, it is what is sought.
    pub null_weights: [f64; 2],
    /// Likewise, of a rival that is out of contention.
    pub idle_rival_weight: f64,
    /// A rival contends while it is within the first of the lead, and the second ahead of the null hypothesis, which it
    /// mostly contains.
    pub contention: [f64; 2],
    /// The share of the last power at which the tilt starts to give way to the prior.
    pub tilt_fades_from: f32,
    /// The share of the last power at which a lure has half its strength. Modes seldom part before it.
    pub lure_rises_at: f32,
    /// On the bridge, blocks of moves are at most this long. They grow while more than the second share of them is
    /// accepted, and shrink below the first.
    pub longest_block: usize,
    pub block_acceptance: [f32; 2],
}

pub(super) const ANNEALING: Annealing = Annealing {
    effective_share: 0.45,
    decisive: 30.0,
    stages: [22, 120],
    stage_share: 0.1,
    cold_from: 0.4,
    hot_work: [0.4, 0.1],
    least_steps: 3.0,
    records: 6,
    null_weights: [1.5, 3.0],
    idle_rival_weight: 0.1,
    contention: [1.5, 2.0],
    tilt_fades_from: 0.04,
    lure_rises_at: 0.003,
    longest_block: 16,
    block_acceptance: [0.6, 0.85],
};

/// The Hamiltonian paths. Halving or doubling any of these costs less than a fifth of the efficiency.
pub(super) struct Paths {
    /// One step in this many follows a path. The others mostly change the layering.
    pub every: usize,
    /// One path in this many ends under the other hypothesis.
    pub switch_every: usize,
    /// In strides, of a path and of a switch. It takes about that to leave a place on the ridge behind.
    pub lengths: [f32; 2],
    /// On a sharply curved ridge, longer paths would leave no work for the layering.
    pub most_leaps: usize,
    /// The share of paths that the size of a leap is tuned to have accepted.
    pub acceptance: f32,
    /// Of ln leap size among paths, since the curvature differs along the ridge.
    pub spread: f32,
}

pub(super) const PATHS: Paths =
    Paths { every: 4, switch_every: 3, lengths: [1.0, 1.4], most_leaps: 14, acceptance: 0.76, spread: 0.5 };
