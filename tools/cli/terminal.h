/* The progress bar, and Ctrl-C. */
#ifndef CLI_TERMINAL_H
#define CLI_TERMINAL_H

#include "base/job.h"

/* A job that SIGINT, SIGTERM and SIGHUP cancel, so that it can clear up; a second signal ends the process
 * at once. Unless `quiet`, it draws a bar if standard error is a terminal. 0 threads means every core. */
st_job cli_job_start(unsigned threads, bool quiet);

/* Wipes the bar. Call it before printing. */
void cli_job_finish(void);

/* The signal that cancelled the job, or 0. */
int cli_job_signal(void);

#endif
