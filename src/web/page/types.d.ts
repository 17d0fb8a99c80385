// The shapes that the daemon and the report hand to the scripts; docs/api.md describes the fields.

type Span = [number, number];
type Level = "ok" | "warning" | "alarm";
type Kind = "fault" | "anomaly";
type Decision = "accepted" | "dismissed";
type Quantiles = { p05: number; p50: number; p95: number };

interface Survey {
  system: string;
  moments: { name: string; unit: string; gate_delays_s: number[]; additive_noise?: number[] }[];
  ip_threshold: number;
  conductance_depth_range_m: Span;
  depth_edges_m: number[];
  limits?: Limits;
  /** Only in `view`. */
  flights?: (Survey & FlightOfSurvey)[];
}

interface FlightOfSurvey {
  name: string;
  first_sounding: number;
  first_pass: number;
}

/** The `[flags]` settings. */
interface Limits {
  height_m: number;
  height_tolerance_m: number;
  speed_m_per_s: Span;
  tilt_deg: number;
  off_line_m: number;
  current_a: number[];
  current_tolerance: number;
  noise_ratio: number;
  spike_share: number;
  gap_m: number;
  join_m: number;
  plan: Record<string, Span[]>;
}

interface Readings {
  speed_m_per_s?: number | null;
  tilt_deg?: number | null;
  off_line_m?: number | null;
  current_a?: (number | null)[];
  noise_ratio?: number | null;
  off_survey?: boolean;
}

interface Mark {
  at: { line: string; fiducial: number; easting: number | null; northing: number | null } | null;
  unix_time_s: number;
  note: string;
  is_position_old?: boolean;
  is_deleted?: boolean;
  /** Only in `view`. */
  flight?: number;
}

interface CrewLog {
  marks: Mark[];
  waiting_alarms?: (Mark & { cause: string })[];
  acknowledged: { flag: string; line: string; first_fiducial: number; last_fiducial: number }[];
  is_saved?: boolean;
}

/** Forward, left and up; and pitch, roll and yaw. */
interface Geometry {
  receiver_offset_m: number[] | null;
  receiver_attitude_deg: number[] | null;
}

type ReceiverEstimate = Record<"forward_m" | "up_m" | "pitch_deg", Quantiles | null>;

interface Summary {
  sounding: number;
  pass: number;
  line: string;
  fiducial: number;
  distance_m: number;
  easting: number | null;
  northing: number | null;
  height_m: number | null;
  elevation_m?: number | null;
  readings?: Readings;
  geometry?: Geometry | null;
  inferred_receiver?: ReceiverEstimate;
  gates?: (number | null)[];
  flags: string[];
  /** It has only what the map needs. */
  is_outline?: boolean;
  /** An alert has named it, but its result has yet to come. */
  is_awaited?: boolean;
  verdict?: string;
  not_inverted?: string;
  ln_bfipd?: number;
  ln_bfipd_se?: number;
  ln_bfipd_is_lower_bound?: boolean;
  conductance_s?: Quantiles;
  misfit?: number;
  body_decay_constant_s?: Quantiles | null;
  ip_depth_seen_m?: number | null;
  log10_conductivity?: number[];
  chargeability?: number[];
  conductivity_doi_m?: number;
  depth_to_conductor_m?: Quantiles | null;
  /** Where the verdict rests on plain layers: their figures, which replace those of the same names. */
  drawn?: Pick<Summary, "conductance_s" | "log10_conductivity" | "conductivity_doi_m"> | null;
  chargeability_doi_m?: number;
  residuals?: (number | null)[];
  /** Only in the demo. */
  truth?: Truth;
  /** Only in the report. */
  samples?: number;
  spikes?: number;
  step_m?: number | null;
  interval_s?: Span | null;
  noise_scale?: Quantiles[];
}

/** What the demo really flew over. */
interface Truth {
  fiducial: number;
  conductance_s: number;
  /** The body below or the fault injected, if any. */
  label: string | null;
  /** The flag that it should raise. */
  flag: string | null;
  depths_m: Span | null;
}

/** One unbroken pass over a line, with its soundings in flight order. */
interface Pass {
  pass: number;
  line: string;
  soundings: Summary[];
  revision: number;
}

interface Place {
  sounding: number;
  fiducial: number;
  distance_m: number;
  easting: number | null;
  northing: number | null;
}

interface Alert {
  flag: string;
  kind: Kind;
  line: string;
  pass: number;
  start: Place;
  end: Place;
  peak: Place;
  reason: string;
  reflown: boolean;
}

interface Waypoint {
  easting: number | null;
  northing: number | null;
  latitude: number | null;
}

interface Reflight {
  rank: number;
  anomalies?: number[];
  kind: Kind;
  priority: number;
  line: string;
  pass: number;
  start: Waypoint;
  end: Waypoint;
  length_m: number;
  first_fiducial: number;
  last_fiducial: number;
  flags: string[];
  reason: string;
  decision: Decision | null;
}

/** Planned track that no pass has flown. */
interface Remaining {
  line: string;
  state: "skipped" | "ahead" | "not_begun";
  length_m: number;
  start: Waypoint;
  bends: Waypoint[];
  end: Waypoint;
}

/** The ledger's kilometres. */
interface Lengths {
  planned_m: number | null;
  survey_m: number;
  accepted_m: number;
  to_fly_again_m: number;
  remaining_m: number;
}

interface Health {
  level: Level;
  checks: Record<"daemon" | "link" | "data" | "pace" | "disk", Level>;
  alarms: Record<string, string>;
  ended: boolean;
  stopping: boolean;
  link: string;
  link_fault: string | null;
  gps_fault: string | null;
  link_errors: Record<string, number>;
  samples: number;
  data_age_s: number | null;
  backlog: number;
  delay_s: number | null;
  effort: number;
  disk_free_bytes: number | null;
  disk_fault: string | null;
  warnings: string[];
  aircraft?: {
    at: Mark["at"];
    height_m: number | null;
    readings: Readings;
    faults: { flag: string; reason: string }[];
  };
}

interface DepthProfile {
  mean: number[];
  p05: number[];
  p50: number[];
  p95: number[];
  density_range: Span;
  density_percent: number[][];
  depth_of_investigation_m: number;
}

interface Products {
  depth_edges_m: number[];
  log10_conductivity: DepthProfile;
  if_plain?: { log10_conductivity: DepthProfile; conductance_ranges_s: Record<string, Quantiles> };
  chargeability: DepthProfile;
  interface_probability: number[];
  conductivity_layers: number[];
  chargeable_layers: number[];
  time_constant_s: Quantiles | null;
  frequency_exponent: Quantiles | null;
  conductance_ranges_s: Record<string, Quantiles>;
  inferred_height_m: Quantiles | null;
  predictive: { p05: number[]; p50: number[]; p95: number[]; residuals: (number | null)[] };
}

/** A line of results.jsonl, as far as the summary does not cover it. */
interface Result {
  samples: number;
  effort: number;
  gates: (number | null)[];
  ip_doubt?: string | null;
  judgement?: { rests_on_plain: boolean } | null;
  conductance_s?: Quantiles | null;
  depth_to_conductor_m?: Quantiles | null;
  explanations?: Record<string, number> | null;
  body_decay_constant_s?: Quantiles | null;
  non_chargeable_misfit?: number | null;
  ip_depth_seen_m?: number | null;
  findings: { flag: string; reason: string }[];
  products?: Products | null;
}

interface GateFigures {
  moment: string;
  gate: number;
  unit: string;
  delay_s: number;
  specified_noise: number;
  high_altitude_noise: number | null;
  line_noise: number | null;
  earlier_noise: number | null;
  repeat_scatter: number | null;
  mean_residual: number | null;
}

interface RepeatOverlay {
  line: string;
  earlier_line: string;
  level: number;
  fails: boolean;
  gates: number[];
  points: { distance_m: number; earlier: (number | null)[]; later: (number | null)[] }[];
}

interface QaReport extends Lengths {
  source: string;
  system: string;
  passed: boolean;
  quick: boolean;
  samples: number;
  soundings: number;
  length_m: number;
  checks: {
    name: string;
    outcome: "pass" | "warn" | "fail" | "skipped";
    summary: string;
    problems: string[];
    flags: string[];
  }[];
  lines: { line: string; mean_residuals: (number | null)[] }[];
  repeats: RepeatOverlay[];
  excerpts: { fault: string; track: QaReport["track"] }[];
  limits: Limits;
  qa_limits: { drift: number; repeat_scatter: number; residual_bias: number };
  crew: CrewLog;
  gates: GateFigures[];
  calibrations: { line: string; first_fiducial: number; zero_level: (number | null)[] }[];
  ip_threshold: number;
  conductance_depth_range_m: Span;
  depth_edges_m: number[];
  track: (Summary & {
    ground: (Partial<Summary> & { conductivity_depth_m: number; chargeability_depth_m: number }) | null;
  })[];
  alerts: Alert[];
  anomalies: import("./targets.js").Anomaly[];
  reflights: Reflight[];
  remaining: Remaining[];
}
