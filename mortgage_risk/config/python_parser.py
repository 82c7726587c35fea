"""Python 3.11's parser can fail when two threads use it at once, so `ast` is used under a lock."""

import threading

PARSING = threading.Lock()
