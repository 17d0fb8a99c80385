use std::fs;

use super::*;
use crate::store::LockedDirectory;

const NAME: &str = "file";

struct Bench {
    scratch: tempfile::TempDir,
    journal: Journal,
    /// All that the journal has taken.
    content: Vec<u8>,
}

impl Bench {
    /// With 1000 bytes on the disk, and the last 100 of them in memory.
    fn new() -> Self {
        let scratch = tempfile::tempdir().unwrap();
        let directory: Arc<dyn Directory> = Arc::new(LockedDirectory::take(&scratch.path().join("folder")).unwrap());
        let journal = Journal::open(&directory, NAME, 0, JournalLimits { kept_bytes: 100, held_bytes: 25 }).unwrap();
        let mut bench = Self { scratch, journal, content: Vec::new() };
        (0..100).for_each(|_| assert!(bench.add()));
        bench
    }

    /// Whether there was room for ten more bytes.
    fn add(&mut self) -> bool {
        let bytes = format!("{:9}\n", self.content.len());
        let had_room = self.journal.append(bytes.as_bytes()).is_some();
        self.content.extend(bytes.bytes().filter(|_| had_room));
        self.journal.check(self.journal.end());
        self.journal.sync_now();
        had_room
    }

    fn cut_to(&self, bytes: u64) {
        fs::File::options().write(true).open(self.journal.path()).unwrap().set_len(bytes).unwrap();
    }

    #[track_caller]
    fn assert_recovers(&mut self) {
        self.journal.check(self.journal.end());
        assert!(self.add() && self.journal.fault().is_none(), "{:?}", self.journal.fault());
        assert_eq!(fs::read(self.journal.path()).unwrap(), self.content);
    }
}

#[test]
#[cfg_attr(windows, ignore = "Windows lets nobody move or remove a file that is being recorded")]
fn bytes_are_held_within_a_limit_until_the_disk_returns() {
    let mut bench = Bench::new();
    let [folder, elsewhere] = ["folder", "elsewhere"].map(|name| bench.scratch.path().join(name));
    fs::rename(&folder, &elsewhere).unwrap();
    assert_eq!([bench.add(), bench.add(), bench.add()], [true, true, false]);
    assert!(bench.journal.describe_fault().unwrap().ends_with("folder/file: the folder has gone"));
    assert_eq!(bench.journal.read(5..1015).unwrap(), bench.content[5..1015]);
    fs::rename(&elsewhere, &folder).unwrap();
    bench.assert_recovers();
}

#[test]
fn the_memory_of_a_burst_is_given_back_by_the_sync_that_covers_it() {
    let Bench { mut journal, scratch: _scratch, .. } = Bench::new();
    journal.limits.held_bytes = 10_000;
    journal.append(&[b'x'; 4000]).unwrap();
    journal.flush(journal.end());
    assert_eq!(journal.tail.len(), 4100);
    journal.sync_now();
    assert_eq!((journal.tail.len(), journal.tail.capacity()), (100, 150));
}

#[test]
fn a_lost_or_zeroed_tail_is_written_again() {
    for length_after in [970, 1000] {
        let mut bench = Bench::new();
        bench.cut_to(970);
        bench.cut_to(length_after);
        // Zeros leave the length as it was, so it takes a fault to make the journal look.
        bench.journal.fault = Some(JournalFault::Changed).filter(|_| length_after == 1000);
        bench.assert_recovers();
    }
}

#[test]
#[cfg_attr(windows, ignore = "Windows lets nobody move or remove a file that is being recorded")]
fn a_removed_file_and_an_old_copy_are_made_whole_beyond_what_memory_holds() {
    for copied in [None, Some(300)] {
        let mut bench = Bench::new();
        fs::remove_file(bench.journal.path()).unwrap();
        copied.inspect(|&bytes| fs::write(bench.journal.path(), &bench.content[..bytes]).unwrap());
        bench.assert_recovers();
    }
}

#[test]
fn a_cut_beyond_what_memory_holds_is_a_gap() {
    let mut bench = Bench::new();
    bench.cut_to(300);
    bench.add();
    assert!(bench.journal.has_gap());
    assert_eq!(fs::read(bench.journal.path()).unwrap(), bench.content[..300]);
}

#[test]
#[cfg_attr(windows, ignore = "Windows lets nobody move or remove a file that is being recorded")]
fn another_recording_is_left_alone() {
    let ours = Bench::new().content;
    for other in [b"another flight".to_vec(), [&ours[..], &[b'x'; 50]].concat()] {
        let mut bench = Bench::new();
        fs::remove_file(bench.journal.path()).unwrap();
        fs::write(bench.journal.path(), &other).unwrap();
        bench.add();
        assert!(matches!(bench.journal.fault(), Some(JournalFault::Foreign)));
        assert_eq!(fs::read(bench.journal.path()).unwrap(), other);
        fs::remove_file(bench.journal.path()).unwrap();
        bench.assert_recovers();
    }
}
