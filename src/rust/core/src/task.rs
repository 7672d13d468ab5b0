//! Threads, interruption and progress for one call.
//!
//! The threads end with the call: a pool that outlived it would hang a forked process.

use std::any::Any;
use std::cell::OnceCell;
use std::hint::black_box;
use std::panic::{catch_unwind, AssertUnwindSafe};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::{channel, RecvTimeoutError};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use crate::{Error, Result};

const POLL_INTERVAL: Duration = Duration::from_millis(100);

/// The memory to leave free for small allocations: a fixed part, and a part for each row and
/// column.
const LEAST_HEADROOM: usize = 1 << 24;
const HEADROOM_PER_LINE: usize = 256;

#[derive(Default)]
struct Monitor {
    cancelled: AtomicBool,
    /// The name and the number of units of the outermost running stage.
    stage: Mutex<Option<(&'static str, usize)>>,
    done: AtomicUsize,
    /// The number of rows plus the number of columns of the data.
    lines: AtomicUsize,
}

impl Monitor {
    fn stage(&self) -> MutexGuard<'_, Option<(&'static str, usize)>> {
        self.stage.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

thread_local! {
    static MONITOR: OnceCell<Arc<Monitor>> = const { OnceCell::new() };
}

/// Runs `work` on `threads` threads while this one calls `poll` with the current stage and the
/// share of it that is done. Once `poll` returns false, the work stops at its next checkpoint.
pub fn run<T: Send>(
    threads: usize,
    mut poll: impl FnMut(&str, f64) -> bool,
    work: impl FnOnce() -> Result<T> + Send,
) -> Result<T> {
    let mut result = Err(Error::Interrupted);
    supervise(threads, &mut poll, Box::new(|| result = work()))?;
    result
}

/// The body of `run`, which is not generic so that its threads and channel are compiled only once.
fn supervise(
    threads: usize,
    poll: &mut dyn FnMut(&str, f64) -> bool,
    work: Box<dyn FnOnce() + Send + '_>,
) -> Result<()> {
    // Each thread needs a stack.
    check_room(LEAST_HEADROOM + (threads << 21))?;
    let monitor = Arc::new(Monitor::default());
    let start_worker = |worker: rayon::ThreadBuilder| {
        MONITOR.with(|slot| {
            slot.get_or_init(|| monitor.clone());
        });
        worker.run();
    };
    let watch = |pool: &rayon::ThreadPool| {
        let (sender, receiver) = channel();
        pool.in_place_scope(|scope| {
            scope.spawn(move |_| {
                let outcome = catch_unwind(AssertUnwindSafe(work));
                // The receiver waits for this message, so sending cannot fail.
                let _ = sender.send(outcome.map_err(|panic| describe(&*panic)));
            });
            loop {
                match receiver.recv_timeout(POLL_INTERVAL) {
                    Ok(_) if monitor.cancelled.load(Relaxed) => return Err(Error::Interrupted),
                    Ok(outcome) => return outcome,
                    Err(RecvTimeoutError::Timeout) => {}
                    Err(lost) => return Err(Error::Internal(lost.to_string())),
                }
                let (name, total) = monitor.stage().unwrap_or(("", 1));
                let share = monitor.done.load(Relaxed) as f64 / total.max(1) as f64;
                if !monitor.cancelled.load(Relaxed) && !poll(name, share.min(1.0)) {
                    monitor.cancelled.store(true, Relaxed);
                }
            }
        })
    };
    rayon::ThreadPoolBuilder::new()
        .num_threads(threads.max(1))
        .build_scoped(start_worker, watch)
        .map_err(|cause| Error::Internal(format!("could not start threads: {cause}")))?
}

fn describe(panic: &(dyn Any + Send)) -> Error {
    let text = panic.downcast_ref::<String>().map(String::as_str);
    let text = text.or(panic.downcast_ref::<&str>().copied());
    Error::Internal(text.unwrap_or("unknown panic").to_string())
}

/// Fails if the call was interrupted. Loops reach one several times a second.
pub(crate) fn checkpoint() -> Result<()> {
    match MONITOR.with(|slot| slot.get().is_some_and(|monitor| monitor.cancelled.load(Relaxed))) {
        true => Err(Error::Interrupted),
        false => Ok(()),
    }
}

/// Records the size of the data, and fails unless there is headroom for that size.
pub(crate) fn expect_data(rows: usize, cols: usize) -> Result<()> {
    MONITOR.with(|slot| slot.get().map(|monitor| monitor.lines.fetch_max(rows + cols, Relaxed)));
    check_headroom()
}

/// Fails unless enough memory is free for the small allocations, which would abort without it.
pub(crate) fn check_headroom() -> Result<()> {
    let lines = MONITOR.with(|slot| slot.get().map_or(0, |monitor| monitor.lines.load(Relaxed)));
    check_room(LEAST_HEADROOM + HEADROOM_PER_LINE * lines)
}

/// Asks for `bytes` and gives them back untouched, which costs little.
fn check_room(bytes: usize) -> Result<()> {
    let mut trial = Vec::<u8>::new();
    trial.try_reserve_exact(bytes).map_err(|_| Error::OutOfMemory { bytes: bytes as f64 })?;
    black_box(&mut trial);
    Ok(())
}

/// A phase of work whose progress is reported. One that begins inside another reports nothing.
pub(crate) struct Stage(Option<Arc<Monitor>>);

impl Stage {
    pub fn begin(name: &'static str, units: usize) -> Self {
        let monitor = MONITOR.with(|slot| slot.get().cloned());
        Stage(monitor.filter(|monitor| {
            let mut stage = monitor.stage();
            let outermost = stage.is_none();
            stage.get_or_insert((name, units));
            outermost
        }))
    }

    /// Counts finished units, and is a checkpoint.
    pub fn advance(&self, units: usize) -> Result<()> {
        if let Some(monitor) = &self.0 {
            monitor.done.fetch_add(units, Relaxed);
        }
        checkpoint()
    }
}

impl Drop for Stage {
    fn drop(&mut self) {
        if let Some(monitor) = &self.0 {
            *monitor.stage() = None;
            monitor.done.store(0, Relaxed);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn polling_sees_the_outer_stage_and_stops_the_work() {
        let mut last = (String::new(), 0.0);
        let poll = |name: &str, share: f64| {
            last = (name.to_string(), share);
            share == 0.0
        };
        let outcome: Result<()> = run(2, poll, || {
            let outer = Stage::begin("outer", 4);
            outer.advance(1)?;
            loop {
                Stage::begin("inner", 1).advance(1)?;
            }
        });
        assert_eq!(outcome, Err(Error::Interrupted));
        assert_eq!(last, ("outer".to_string(), 0.25));
    }

    #[test]
    fn a_panic_becomes_an_error() {
        let outcome: Result<()> = run(1, |_, _| true, || panic!("100% wrong"));
        assert_eq!(outcome, Err(Error::Internal("100% wrong".to_string())));
    }
}
