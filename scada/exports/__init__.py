"""Files that users download. The jobs process makes them, so that the web process stays free for controls and alarms.

A view describes the file as an `Export` and passes it to `downloads`. That opens a pipe through Redis and queues a
task. In the jobs process, `tasks` waits for a turn, makes the file and sends it down the pipe, with its progress. The
web process passes the bytes on to the client, and the progress to `tracking`, where the page looks it up.
"""
