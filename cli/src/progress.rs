//! Showing that a long load or save is under way. Nothing is drawn unless standard error is a terminal.

use std::io::{self, IsTerminal};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

/// Work that is over sooner than this shows nothing.
const DELAY: Duration = Duration::from_millis(400);
const FRAME: Duration = Duration::from_millis(100);

/// Does `work` under a title. It may tell how many of how many rows it has done.
pub(crate) fn during<T>(title: String, work: impl FnOnce(&dyn Fn(usize, usize)) -> T) -> T {
    if !io::stderr().is_terminal() {
        return work(&|_, _| ());
    }
    let style = |template| {
        ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_spinner())
    };
    let bar = ProgressBar::with_draw_target(None, ProgressDrawTarget::hidden())
        .with_style(style("{spinner} {msg}, {elapsed}"))
        .with_message(crate::output::escaped(&title).into_owned());
    let (done, is_done) = mpsc::channel::<()>();
    std::thread::scope(|scope| {
        let bar = &bar;
        scope.spawn(move || {
            if is_done.recv_timeout(DELAY) == Err(RecvTimeoutError::Timeout) {
                bar.set_draw_target(ProgressDrawTarget::stderr());
                while is_done.recv_timeout(FRAME) == Err(RecvTimeoutError::Timeout) {
                    bar.tick();
                }
                bar.finish_and_clear();
            }
        });
        let result = work(&|rows, all| {
            if bar.length().is_none() {
                bar.set_length(all as u64);
                bar.set_style(style("{msg} {bar:30} {human_pos}/{human_len} rows"));
            }
            bar.set_position(rows as u64);
        });
        drop(done);
        result
    })
}
