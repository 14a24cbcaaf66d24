"""Read jobs, and wait for them to end, from an event loop."""

import asyncio
import contextlib
from collections import defaultdict

from workers.store import keys
from workers.store.connection import AWAY, connect_async, failovers
from workers.store.records import JOB_STATE_FIELDS, JobState, job_state_of

_RECONNECT_SECONDS = 0.25
_LOOK_AGAIN_SECONDS = 5.0  # in case the subscription has died without a sign


class JobWatch:
    """One subscription wakes every waiting call, so waiting holds no connection."""

    def __init__(self, redis_url: str) -> None:
        self._redis = connect_async(redis_url)
        self._waiting: defaultdict[str, set[asyncio.Event]] = defaultdict(set)
        self._next_reads: dict[str, asyncio.Task[JobState | None]] = {}
        self._closing, self._failovers = False, failovers.count

    async def read(self, job_id: str) -> JobState | None:
        """Calls that ask for one job in one pass of the event loop share a trip to Redis."""
        reading = self._next_reads.get(job_id)
        if reading is None:
            reading = self._next_reads[job_id] = asyncio.create_task(self._fetch(job_id))
        return await reading

    async def wait(self, job: JobState, seconds: float) -> JobState:
        """The job once it has ended or the time is up; as last seen, if Redis is away by then."""
        if job.ended or not seconds:
            return job
        loop, woken = asyncio.get_running_loop(), asyncio.Event()
        deadline = loop.time() + seconds
        self._waiting[job.id].add(woken)
        try:
            while True:
                woken.clear()
                with contextlib.suppress(*AWAY):
                    job = await self.read(job.id) or job
                left = deadline - loop.time()
                if job.ended or left <= 0 or self._closing:
                    return job
                with contextlib.suppress(TimeoutError):
                    await asyncio.wait_for(woken.wait(), min(left, _LOOK_AGAIN_SECONDS))
        finally:
            self._waiting[job.id].discard(woken)
            if not self._waiting[job.id]:
                del self._waiting[job.id]

    async def listen(self) -> None:
        """Run as a task for as long as calls may wait."""
        while True:
            with contextlib.suppress(*AWAY):
                await self._relay_endings()
            await asyncio.sleep(_RECONNECT_SECONDS)

    def stop_waiting(self) -> None:
        """Let every waiting call return at once, now and from now on."""
        self._closing = True
        self._wake(*self._waiting)

    async def _fetch(self, job_id: str) -> JobState | None:
        del self._next_reads[job_id]  # a later call must not be given an earlier answer
        if self._failovers != failovers.count:  # a replica answers reads, but from stale data
            self._failovers = failovers.count
            await self._redis.connection_pool.disconnect()
        values = await self._redis.hmget(keys.job(job_id), JOB_STATE_FIELDS)
        return job_state_of(job_id, values)

    async def _relay_endings(self) -> None:
        async with self._redis.pubsub() as channel:
            await channel.subscribe(keys.ENDINGS)
            while True:
                message = await channel.get_message(timeout=_LOOK_AGAIN_SECONDS)
                if message is None:
                    await channel.ping()
                elif message["type"] == "message":
                    self._wake(message["data"].decode())
                elif message["type"] == "subscribe":  # jobs may have ended unheard
                    self._wake(*self._waiting)

    def _wake(self, *job_ids: str) -> None:
        for job_id in job_ids:
            for woken in self._waiting.get(job_id, ()):
                woken.set()
