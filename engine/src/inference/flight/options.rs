//! What can be tuned in the flight sampler. None of it changes the answer that endless work would reach.

/// How much work a sounding gets. Work is in the likelihood's unit, and these values are for effort 1.
pub(super) struct Budget {
    /// The most that a sounding may take. It sets the delay in flight.
    pub most_work: f64,
    /// Of one run. Larger runs would leave less to save on easy ground.
    pub run_work: f64,
    /// Of one run. With fewer, a mode that wins late is more often lost before it does; with more, each moves too little.
    pub chains: f64,
    /// A run's chains follow its work to this power, so that a larger run also moves each of them further.
    pub chains_power: f64,
    /// Of a run with the lure, at any effort. A smaller one too often finds nothing.
    pub least_search: f64,
    /// The fewest and the most runs into which the work is cut.
    pub runs: [f64; 2],
    /// Their number follows the effort to this power, so that more effort buys both more runs and larger ones.
    pub runs_power: f64,
    /// With the most runs, this bounds the particles, and so the memory, at any effort.
    pub most_chains: usize,
    /// The error of ln BFIPD that is worth all the work. A smaller error is worth less by its fourth power.
    /// The square would give a survey the least variance for its time, but this evens out the worst soundings.
    pub worthy_error: f64,
    /// This far from where a flag is decided, an error matters half as much as there.
    pub clear_lead: f64,
    /// The guard needs only a side of its threshold, so it takes at most the first share of the work. It spends the
    /// second at any effort before it lets evidence stand, since small runs miss plain ground that needs a large fault.
    pub guard_shares: [f64; 2],
}

pub(super) const BUDGET: Budget = Budget {
    most_work: 1.3e8,
    run_work: 10.5e6,
    chains: 160.0,
    chains_power: 0.8,
    least_search: 4e6,
    runs: [3.0, 24.0],
    runs_power: 0.4,
    most_chains: 512,
    worthy_error: 0.35,
    clear_lead: 12.0,
    guard_shares: [0.14, 0.035],
};

/// When the runs may have missed something.
pub(super) struct Doubts {
    /// Runs whose log evidences scatter by more than this have found different modes. Their evidences are then mostly
    /// noise, and trusting them fully would report one run's mode as the whole posterior.
    pub mode_scatter: f64,
    /// Plain ground whose χ² lies this far above that of another explanation has room for a better mode.
    pub misfit_gap: f64,
    /// A rival is near its threshold within the first of these, and plain layers have clearly failed the second past theirs.
    pub rival_margins: [f64; 2],
    /// Conductances that differ by less than this share are alike, however narrow their intervals.
    pub alike_conductance: f64,
}

pub(super) const DOUBTS: Doubts =
    Doubts { mode_scatter: 1.5, misfit_gap: 8.0, rival_margins: [1.0, 2.0], alike_conductance: 0.2 };

/// The stages of one run.
pub(super) struct Annealing {
    /// Draws from each stratum's prior, for each chain of the run. They cost little, and the first weights choose
    /// among them.
    pub draws_per_chain: f64,
    /// The effective share of the particles that a step in power must leave.
    pub effective_share: f64,
    /// A stratum is given up once it is this far behind: annealing it over data that it cannot fit takes very long.
    pub decisive: f64,
    /// Stages past the first count get less and less work. A run that needs the second jumps to the posterior, and
    /// says so.
    pub stages: [usize; 2],
    /// The share of a run's work that a cold stage gets.
    pub stage_share: f64,
    /// The particles that the last weights leave stand for the posterior, if their stage had at least this share. If
    /// not, one more stage of this share parts their copies.
    pub last_share: f64,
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
    /// scatters most; where the lure is out, it is what is sought.
    pub null_weights: [f64; 2],
    /// Each stratum has these, even a rival that is out of contention. Fewer would too often lose a mode that wins late.
    pub least_chains: usize,
    /// In a small run it has one chain in this many instead, so that most still go where the contest is.
    pub least_chains_in: usize,
    /// A rival contends while it is within the first of the lead, and the second ahead of the null hypothesis, which it
    /// mostly contains.
    pub contention: [f64; 2],
    /// The share of the last power at which the tilt of depths starts to give way to the prior.
    pub tilt_fades_from: f32,
    /// The shares of the last power at which thinness, and the lure, have half their strength. Thin layers seldom
    /// part from the rest before that. Deep conductors fit badly in the hot stages, and a later lure may find none left.
    pub rises_at: [f32; 2],
    /// On the bridge, blocks of moves are at most this long. They grow while more than the second share of them is
    /// accepted, and shrink below the first.
    pub longest_block: usize,
    pub block_acceptance: [f32; 2],
}

pub(super) const ANNEALING: Annealing = Annealing {
    draws_per_chain: 1.5,
    effective_share: 0.55,
    decisive: 30.0,
    stages: [30, 150],
    stage_share: 0.07,
    last_share: 0.03,
    cold_from: 0.1,
    hot_work: [0.4, 0.06],
    least_steps: 3.0,
    records: 8,
    null_weights: [1.5, 3.0],
    least_chains: 5,
    least_chains_in: 12,
    contention: [1.5, 2.0],
    tilt_fades_from: 0.09,
    rises_at: [0.1, 0.0005],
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
    Paths { every: 6, switch_every: 4, lengths: [1.0, 1.1], most_leaps: 16, acceptance: 0.74, spread: 0.2 };
