use std::path::Path;

use super::pulse::one_pulse;
use super::*;
use crate::formats::load_settings;

const STM: &str = include_str!("../../../tests/fixtures/formats/loop.stm");
const GEX: &str = include_str!("../../../tests/fixtures/formats/dual.gex");

fn in_folder<T>(files: &[(&str, &str)], read: impl Fn(&Path) -> anyhow::Result<T>) -> Result<T, String> {
    let folder = tempfile::tempdir().unwrap();
    files.iter().for_each(|(name, text)| std::fs::write(folder.path().join(name), text).unwrap());
    read(&folder.path().join(files[0].0)).map_err(|error| format!("{error:#}"))
}

fn stm(text: &str) -> Result<Channel, String> {
    in_folder(&[("a.stm", text)], read_stm)
}

#[track_caller]
fn assert_near(found: &[[f64; 2]], expected: &[[f64; 2]]) {
    let pairs = || found.as_flattened().iter().zip(expected.as_flattened());
    assert!(found.len() == expected.len() && pairs().all(|(a, b)| (a - b).abs() < 1e-12), "{found:?}");
}

#[test]
fn an_stm_file_gives_a_moment() {
    let channel = stm(STM).unwrap();
    assert_eq!(channel.waveform, [[-0.004, 0.0], [-0.003, 1.0], [0.0, 1.0], [5e-5, 0.0]]);
    assert_eq!((channel.base_frequency_hz, channel.gates.len(), channel.gates[3]), (50.0, 4, [0.0016, 0.0024]));
    assert_eq!((channel.window, channel.loop_radius_m), (WindowShape::LinearTaper, Some(11.0)));
    assert_eq!(channel.low_pass[1], LowPass { cutoff_hz: 4e5, order: 1.5 });
    let shifted = stm(&STM.replace("NumberOfWindows", "TimeShift = 1e-5\nNumberOfWindows")).unwrap();
    assert_near(&shifted.gates[..1], &[[2.1e-4, 3.1e-4]]);
}

#[test]
fn stm_files_as_people_write_them() {
    for text in [
        STM.replace('\n', " \t\r\n"),
        STM.replace(" = ", "="),
        STM.replace("\t\t\t0.0008", "// end of the early gates\n//0.0006 0.0007\n0.0008"),
        STM.replace("= 50", "= 50 Hz // Foo Begin").replace("0.0002 0.0003", "2D-4, 3e-4"),
        STM.replace("Begin", "BEGIN").replace("WindowTimes", "windowtimes").trim_end().to_owned(),
        STM.replace(" 1.0\n", " 120\n"),
    ] {
        assert_eq!(stm(&text), stm(STM), "{text}");
    }
    let (start, end) = (STM.find("-0.004").unwrap(), STM.find("WaveFormCurrent End").unwrap());
    let linked = format!("{}File = a.cfm\n{}", &STM[..start], &STM[end..]);
    assert_eq!(in_folder(&[("a.stm", &linked), ("a.cfm", &STM[start..end])], read_stm), stm(STM));
}

#[test]
fn stm_faults_are_named() {
    for (from, to, cause) in [
        ("= dB/dt", "= H", "line 34: OutputType: is `H`; it must be"),
        ("= None", "= PPM", "has no ReferenceGeometry"),
        ("= None", "= PPM\nReferenceGeometry Begin\nTX_PITCH = 2\nReferenceGeometry End", "only a level reference"),
        ("ZOutputScaling = 1", "ZOutputScaling = 0\nXOutputScaling = 0", "the Y component"),
        ("Time Domain", "Frequency Domain", "time-domain"),
        ("WaveFormCurrent", "WaveFormReceived", "WaveFormReceived is not modelled"),
        ("Windows = 4", "Windows = 5", "line 19: NumberOfWindows: is 5, but WindowTimes has 4 rows"),
        ("0.0004 0.0006", "0,0004 0,0006", "write decimals with a point"),
        ("BaseFrequency", "Base", "Transmitter has no BaseFrequency"),
        ("-0.004 0.0", "-4 0.0", "milliseconds"),
        ("System End", "", "cut short"),
    ] {
        let message = stm(&STM.replace(from, to)).unwrap_err();
        assert!(message.contains("a.stm") && message.contains(cause), "{message}");
    }
}

#[test]
fn a_square_wave_in_ppm_is_read_as_the_half_before_its_gates() {
    let (start, end) = (STM.find("-0.004").unwrap(), STM.find("WaveFormCurrent End").unwrap());
    let reference = "= PPMPEAKTOPEAK\nReferenceGeometry Begin\nTXRX_DX = -123\nTXRX_DZ = -36\nReferenceGeometry End";
    let positive_first = "-0.01 0\n-0.00999 1\n-1e-5 1\n0 0\n1e-5 -1\n0.00999 -1\n0.01 0\n";
    for table in [positive_first, "0 0\n1e-5 1\n0.00999 1\n0.01 0\n"] {
        let text = format!("{}{table}{}", &STM[..start], &STM[end..]);
        let channel = stm(&text.replace("= dB/dt", "= B").replace("= None", reference)).unwrap();
        assert_near(&channel.waveform, &[[-0.01, 0.0], [-0.00999, 1.0], [-1e-5, 1.0], [0.0, 0.0]]);
        let normalisation = Normalisation { reference_offset_m: [-123.0, 0.0, -36.0], peak_to_peak: true };
        assert_eq!((channel.field, channel.normalisation), (Field::B, Some(normalisation)));
        assert_eq!(channel.off_time_gates(0.0), 0..4);
    }
}

#[test]
fn a_gex_channel_keeps_its_own_component_and_coil() {
    let gex = GEX.replace("[Channel3]\nRxCoilNumber=1", "[Channel3]\nRxCoilNumber=2\nRemoveInitialGates=2");
    let gex = gex.replace("RxCoilLPFilter1", "RxCoilPosition2=-14 0 0\nRxCoilLPFilter1");
    let settings = "[[system.moment]]\ngex = 'a.gex'\nadditive_noise = 1\n".repeat(3);
    let system = in_folder(&[("a.toml", &settings), ("a.gex", &gex)], load_settings).unwrap().system;
    let coils: Vec<_> = system.moments.iter().map(|moment| (moment.component, moment.receiver_offset_m)).collect();
    assert_eq!(coils, [(Component::Z, None), (Component::Z, None), (Component::X, Some([-14.0, 0.0, 0.0]))]);
    assert!(moment_of("channel = 3\ncomponent = 'z'", &gex).unwrap_err().contains("has only the other"));
}

#[test]
fn a_gex_file_gives_a_moment_for_each_channel() {
    let settings = "[[system.moment]]\ngex = 'a.gex'\nadditive_noise = 1\n".repeat(2);
    let system = in_folder(&[("a.toml", &settings), ("a.gex", GEX)], load_settings).unwrap().system;
    assert_eq!(system.receiver_offset_m, [-12.0, -1.0, 2.0]);
    assert!((std::f64::consts::PI * system.loop_radius_m.powi(2) - 320.0).abs() < 1e-9);
    let [low, high] = &system.moments[..] else { panic!("{system:?}") };
    assert_near(&low.waveform, &[[-1e-3, 0.0], [0.0, 1.0], [1e-5, 0.0]]);
    assert_near(&low.gates, &[[1.9e-5, 3.9e-5], [9.9e-5, 1.99e-4], [3.99e-4, 7.99e-4]]);
    assert_near(&high.gates, &[[1.1e-4, 2.1e-4], [4.1e-4, 8.1e-4], [2.01e-3, 4.01e-3]]);
    let coil = LowPass { cutoff_hz: 2.5e5, order: 2.0 };
    assert_eq!(low.low_pass, [coil, LowPass { cutoff_hz: 3e5, order: 1.0 }]);
    assert_eq!((high.base_frequency_hz, &high.low_pass[..]), (25.0, &[coil][..]));
}

#[test]
fn gex_faults_are_named_with_the_setting_that_led_to_them() {
    for (keys, gex, cause) in [
        (
            "channel = 3",
            GEX.replace("XYZ=X", "XYZ=Y"),
            "line 49: ReceiverPolarizationXYZ: the Y component is not modelled",
        ),
        ("channel = 4", GEX.to_owned(), "no [Channel4]"),
        ("use_gates = [1, 4]", GEX.to_owned(), "on-time gates are not modelled; `use_gates"),
        ("", GEX.replace("GateTime03", "Remark"), "a row is missing"),
    ] {
        let settings = format!("[[system.moment]]\ngex = 'a.gex'\nadditive_noise = 1\n{keys}");
        let message = in_folder(&[("a.toml", &settings), ("a.gex", &gex)], load_settings).unwrap_err();
        assert!(message.contains("a.toml, line 2: system.moment.gex: ") && message.contains(cause), "{message}");
    }
}

fn moment_of(keys: &str, gex: &str) -> Result<aipwatch_engine::Moment, String> {
    let settings = format!("[[system.moment]]\ngex = 'a.gex'\nadditive_noise = 1\n{keys}");
    in_folder(&[("a.toml", &settings), ("a.gex", gex)], load_settings).map(|mut read| read.system.moments.remove(0))
}

#[test]
fn the_keys_of_a_channel_are_honoured_or_refused_by_name() {
    let with = |entry: &str| GEX.replacen("[Channel1]", &format!("[Channel1]\n{entry}"), 1);
    assert_eq!(moment_of("", &with("RemoveGatesFrom=4")).unwrap().gates.len(), 2);
    assert_eq!(
        moment_of("", &with("RemoveGatesFrom=0\nSystemResponseConvolution=0\nSignPattern=1 -1")),
        moment_of("", GEX)
    );
    for entry in ["SystemResponseConvolution=1", "SignPattern=1 1 -1 -1", "RemoveGatesFrom=1", "GateFactor=0"] {
        let message = moment_of("", &with(entry)).unwrap_err();
        assert!(message.contains(&format!("a.gex: line 26: {}", entry.split_once('=').unwrap().0)), "{message}");
    }
    // The file's factor multiplies the data, so the gain of the measurement is its inverse.
    let gain = |keys| moment_of(keys, &with("GateFactor=0.8")).unwrap().gain;
    assert_eq!(["", "apply_gate_factor = false", "apply_gate_factor = true"].map(gain), [1.0, 1.0, 1.25]);
}

#[test]
fn an_earlier_pulse_of_the_same_half_period_stays_where_it_is() {
    let burst = GEX.replace("RepFreq=250", "RepFreq=25").replace("-2.00E-03 -1", "-2.00E-03 -0.5");
    let expected = [[-3e-3, 0.0], [-2e-3, -0.5], [-1.99e-3, 0.0], [-1e-3, 0.0], [0.0, 1.0], [1e-5, 0.0]];
    assert_near(&moment_of("", &burst).unwrap().waveform, &expected);
}

#[test]
fn a_missing_loop_radius_is_not_taken_for_a_dipole() {
    let bare = STM.replace("ModellingLoopRadius", "//");
    let radius_m = stm(&bare.replace("LoopArea = 1", "LoopArea = 314.16")).unwrap().loop_radius_m.unwrap();
    assert!((radius_m - 10.0).abs() < 1e-4);
    let settings = "[system]\nreceiver_offset_m = [0, 0, 0]\n[[system.moment]]\nstm = 'a.stm'\nadditive_noise = 1";
    let message = in_folder(&[("a.toml", settings), ("a.stm", &bare)], load_settings).unwrap_err();
    assert!(message.contains("loop_radius_m: is missing, and the .stm has no ModellingLoopRadius"), "{message}");
}

#[test]
fn any_stretch_of_the_pulse_train_gives_the_same_pulse() {
    let pulse = [[-0.004, 0.0], [-0.003, 1.0], [-0.001, 1.0], [0.0, 0.0]];
    let current = |time_s: f64| {
        let (pulses, phase_s) = (((time_s + 0.004) / 0.01).floor(), (time_s + 0.004).rem_euclid(0.01));
        let shape = (phase_s.min(0.004 - phase_s) * 1e3).clamp(0.0, 1.0);
        (shape * 1e9).round() / 1e9 * if pulses.rem_euclid(2.0) == 0.0 { 1.0 } else { -1.0 }
    };
    // In steps of 5 µs: one pulse, two, one that runs into the next, and tables that start with the current on.
    for (first, last) in [(-800, 1200), (-2800, 0), (-800, 1300), (-790, 1210), (-400, 1600), (-1000, 1000)] {
        let table: Vec<_> = (first..=last).map(|step| f64::from(step) * 5e-6).map(|at| [at, current(at)]).collect();
        assert_near(&one_pulse(&table, 50.0, 1e-4).unwrap(), &pulse);
    }
}
