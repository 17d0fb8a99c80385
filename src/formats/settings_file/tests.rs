use super::*;
use crate::settings::Settings;

const SMALL: &str = "\
[system]
loop_radius_m = 10

[[system.moment]]
base_frequency_hz = 25
waveform = [[-0.004, 0], [-0.001, 1], [0, 0]]
gates = [[1e-4, 2e-4], [2e-4, 4e-4], [4e-4, 8e-4]]
additive_noise = 0.01
";

fn parse(text: &str) -> anyhow::Result<Settings> {
    parse_settings(text, Path::new("survey.toml"))
}

#[track_caller]
fn assert_refused(text: &str, expected: &str) {
    let message = parse(text).unwrap_err().to_string();
    assert!(message.starts_with(expected), "{message}");
}

#[test]
fn only_the_system_is_needed() {
    let settings = parse(SMALL).unwrap();
    assert_eq!(settings.system.moments[0].additive_noise, [0.01; 3]);
    assert_eq!(settings.bias, [0.0; 3]);
    assert_eq!(settings.prior, Prior::default());
    assert_refused("[prior]\n", "survey.toml: system.moment: needs a [[system.moment]]");
}

#[test]
fn written_settings_read_back_the_same() {
    let extras = "bias = [0.1, -0.2, 0]\nlow_pass_hz = [3e5]\nlow_pass_order = [1.5]\nwindow = 'linear-taper'\n\
                  gain = 1.07\ntime_shift_s = -2e-6\n\
                  [input]\nunits = 'V/Am^4'\nsign = -1\nheight = 3\nheight_units = 'ft'\nnulls = [0]\n\
                  gates.Z = { first = 4, last = 6 }\nnoise.Z = 'sd'\nmoment = 'ch'\nmoment_values.Z = 1\n";
    for settings in [Settings::vtem(), Settings::skytem(), parse(&format!("{SMALL}{extras}")).unwrap()] {
        assert_eq!(parse(&settings_toml(&settings)).unwrap(), settings);
    }
}

#[test]
fn an_unknown_key_is_named_with_its_line() {
    assert_refused(
        &format!("{SMALL}[prior]\nmax_depth = 300\n"),
        "survey.toml, line 10: prior.max_depth: unknown key; did you mean `max_depth_m`?",
    );
    assert_refused(&format!("{SMALL}colour = 1\n"), "survey.toml, line 9: system.moment.colour: unknown key");
    assert_refused(&format!("{SMALL}[priors]\n"), "survey.toml, line 9: priors: unknown key");
}

#[test]
fn a_path_with_backslashes_in_double_quotes_is_told_how_to_be_written() {
    for path in [r"C:\data\loop.stm", r"C:\Users\crew\loop.stm", r"flights\new\test.stm"] {
        let message = parse(&format!("[[system.moment]]\nstm = \"{path}\"\n")).unwrap_err().to_string();
        assert!(message.contains("line 2") && message.contains("in single quotes"), "{message}");
    }
}

#[test]
fn curly_quotes_are_named() {
    let message = parse(&format!("{SMALL}name = “LM”\n")).unwrap_err().to_string();
    assert!(message.contains("line 9") && message.contains("use straight quotes"), "{message}");
}

#[test]
fn an_impossible_value_is_named_with_its_line() {
    let second = SMALL.split_once("\n\n").unwrap().1;
    for (text, expected) in [
        (format!("{SMALL}[prior]\n\nmax_depth_m = -3\n"), "line 11: prior.max_depth_m: must lie"),
        (format!("{SMALL}[prior]\nmax_depth_m = 'deep'\n"), "line 10: prior.max_depth_m: invalid type"),
        (format!("{SMALL}[prior]\nchargeability = [0, 0.5, 1]\n"), "line 10: prior.chargeability: "),
        (format!("{SMALL}{}", second.replace("25", "0")), "line 10: system.moment.base_frequency_hz: must"),
        (format!("{SMALL}bias = [1, 2]\n"), "line 9: system.moment.bias: has 2 values for 3 gates"),
        (format!("{SMALL}bias = nan\n"), "line 9: system.moment.bias: must lie"),
        (format!("{SMALL}gain = 0\n"), "line 9: system.moment.gain: must lie"),
        (format!("{SMALL}time_shift_s = 2\n"), "line 9: system.moment.time_shift_s: must lie"),
        (format!("{SMALL}time_shift_s = -2e-4\n"), "line 9: system.moment.time_shift_s: gate 1 opens before"),
        (SMALL.replace("[1e-4, 2e-4]", "[1.5e-4, 1e-4, 2e-4]"), "line 7: system.moment.gates: needs 2 values"),
        (SMALL.replace("additive_noise = 0.01", ""), "line 4: system.moment.additive_noise: is missing"),
        (format!("{SMALL}[input]\ngates.HM = 'z'\n"), "line 10: input.gates.HM: names no moment"),
        (format!("{SMALL}[input]\ngates.Z = {{ first = 1, last = 4 }}\n"), "line 10: input.gates.Z: spans 4 columns"),
        (format!("{SMALL}[input]\nheight = 0\n"), "line 10: input.height: columns are numbered from 1"),
        (
            format!("{SMALL}[input]\nunits = 'fT/(A m^2)'\n"),
            "line 10: input.units: fT/(A m^2) is a unit of the B field",
        ),
        (format!("{SMALL}[input]\nunits = 'ppm'\n"), "line 10: input.units: ppm is relative to the primary field"),
        (format!("{SMALL}[input]\nsigns.Z = 2\n"), "line 10: input.signs.Z: must be 1 or -1"),
        (format!("{SMALL}[geometry]\npitch_sign = 0\n"), "line 10: geometry.pitch_sign: must be 1 or -1"),
        (format!("{SMALL}component = 'y'\n"), "line 9: system.moment.component: "),
        (format!("{SMALL}normalisation = 'ppm'\n"), "line 9: system.moment.normalisation: needs `reference_offset_m`"),
        (SMALL.replace("= 10", "= 10,5"), "line 2: `loop_radius_m = 10,5`"),
    ] {
        assert_refused(&text, &format!("survey.toml, {expected}"));
    }
}

#[test]
fn milliseconds_and_unmodelled_systems_are_named() {
    for (text, expected) in [
        (SMALL.replace("e-4", "e-1"), "milliseconds"),
        (SMALL.replace("-0.004", "-4").replace("-0.001", "-1"), "milliseconds"),
        (SMALL.replace("[1e-4, 2e-4]", "[-5e-4, 2e-4]"), "on-time"),
        (SMALL.replace("= 10\n", "= 10\nreceiver_offset_m = [-150, 0, -52]\n"), "within 150 m of the loop"),
        (SMALL.replace("= 10\n", "= 10\nreceiver_offset_m = [-108, 0, -52]\ntowed = false\n"), "not `towed`"),
    ] {
        let message = parse(&text).unwrap_err().to_string();
        assert!(message.contains(expected), "{message}");
    }
}

#[test]
fn every_fault_is_reported_at_once_and_none_that_follows_from_another() {
    let second = SMALL.split_once("\n\n").unwrap().1;
    let text = format!(
        "{}{}[input]\nsign = 2\neasting = 0\nnorthing = 3\nscale = 0\n[prior]\nmax_depth = 300\nmax_depth_m = 'deep'\n\
         [link]\nsilence_s = 0\nmax_rate_hz = 0\n",
        SMALL.replace("additive_noise", "aditive_noise"),
        second.replace("25", "0")
    );
    let message = parse(&text).unwrap_err().to_string();
    let places: Vec<_> =
        message.lines().map(|line| line.splitn(3, ": ").take(2).collect::<Vec<_>>().join(" ")).collect();
    let expected = [
        "8 system.moment.aditive_noise",
        "10 system.moment.base_frequency_hz",
        "15 input.sign",
        "16 input.easting",
        "18 input.scale",
        "20 prior.max_depth",
        "21 prior.max_depth_m",
        "23 link.silence_s",
        "24 link.max_rate_hz",
    ];
    assert_eq!(places, expected.map(|place| format!("survey.toml, line {place}")), "{message}");
    let text = SMALL.replace("25", "0").replace("= 10", "= 50").replace("0.01", "-1") + "gain = 0\n";
    let message = parse(&format!("{text}[input]\nnoise.Z = 3\nnoise_is_relative = true")).unwrap_err().to_string();
    let lines: Vec<_> = message.lines().map(|line| line.split([' ', ':']).nth(2).unwrap()).collect();
    assert_eq!(lines, ["2", "5", "8", "9", "11"], "{message}");
    let message = parse(&format!("{SMALL}bias = 1,5\nname = LM\n")).unwrap_err().to_string();
    assert!(message.lines().count() == 2 && message.contains("line 9") && message.contains("line 10"), "{message}");
}

#[test]
fn a_prior_that_is_spelt_out_without_a_depth_scale_keeps_linear_depths() {
    let shipped = include_str!("../../../configs/vtem.toml");
    let without = |keys: &[&str]| {
        let lines: Vec<&str> = shipped.lines().filter(|line| !keys.iter().any(|key| line.starts_with(key))).collect();
        parse_settings(&lines.join("\n"), Path::new("survey.toml")).unwrap().prior.depth_scale
    };
    assert_eq!(without(&[]), DepthScale::Log);
    assert_eq!(without(&["depth_scale"]), DepthScale::Linear);
    assert_eq!(without(&["depth_scale", "max_conductivity_interfaces"]), DepthScale::Log);
}

#[test]
fn a_far_receiver_is_a_towed_bird_behind_an_aeroplane() {
    let far = SMALL.replace("loop_radius_m = 10\n", "receiver_offset_m = [-108, 0, -52]\n");
    let keys =
        "component = 'x'\nfield = 'B'\nnormalisation = 'ppm-peak-to-peak'\nreference_offset_m = [-120, 0, -45]\n";
    let settings = parse(&format!("{far}{keys}[geometry]\nyaw_sign = -1\n[flags]\nheight_m = 100\n")).unwrap();
    assert!(settings.system.towed && settings.system.moments[0].name == "X");
    assert_eq!(settings.flags, FlagSettings { height_m: 100.0, ..FlagSettings::for_fixed_wing() });
    assert_eq!(parse(&settings_toml(&settings)).unwrap(), settings);
}
