/* The smallest useful LPA. Build and run it with:
 *
 *	cc -std=c11 -o example_lpa example_lpa.c && ./example_lpa [SOCKET]
 */
#include "limd_sibling.h"

#include <stdbool.h>
#include <stdio.h>

enum { EVENT_RUN_BEGAN, RUN_ID_AT = 8 };

static bool running;

static int obey(struct limd *l, const struct limd_message *order)
{
	switch (order->kind) {
	case LIMD_START:
		running = true;
		limd_event(l, EVENT_RUN_BEGAN, order->data + RUN_ID_AT, 4);
		return limd_answer(l, order, 0);
	case LIMD_STOP:
		limd_answer(l, order, 0);
		if (!running)
			return 0;
		running = false;
		return limd_complete(l, 0);
	case LIMD_COMMAND:
		return limd_answer(l, order, 0);
	case LIMD_TRIGGER:
		/* A real LPA would look at its own data first, and find the burst's place. */
		return limd_burst(l, LIMD_GRB_CONFIRMED, &(struct limd_slew){ order->serial, 3600, 5020, 1320 }, NULL);
	default:
		return 0;
	}
}

int main(int argc, char **argv)
{
	for (;; sleep(1)) { /* The run goes on while the daemon is away. */
		struct limd l;
		struct limd_message order;
		int error = limd_attach(&l, argc > 1 ? argv[1] : LIMD_SOCKET, LIMD_LPA, running ? LIMD_RUNNING : 0);

		while (!error || error == -EINTR)
			if (!(error = limd_receive(&l, &order, -1)))
				error = obey(&l, &order);
		fprintf(stderr, "example_lpa: %s\n", strerror(-error));
		limd_close(&l);
	}
}
