/* Makes one allocation fail. A test that uses it links with ${STARVE}, which sends the project's calls here.
 */
#ifndef TEST_STARVE_H
#define TEST_STARVE_H

#include "base/error.h"

typedef bool starved_fn(void *context, st_error *error);

/* Runs `attempt` with its first allocation failing, then its second, and so on until it needs no more. Each
 * run must free all it took, and either succeed or report a lack of memory. Returns the number of runs. */
long starve_each_allocation(starved_fn *attempt, void *context);

/* Whether an allocation has failed in this run. */
bool starve_struck(void);

/* While `on`, allocations neither fail nor take a turn. */
void starve_spare(bool on);

#endif
