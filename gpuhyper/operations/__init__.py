"""The operations are named as their commands.

In each folder, `api` has the public functions, `options` checks their options, and `job` chooses
a back end and yields the result in batches. The other files are the job's steps.
"""
