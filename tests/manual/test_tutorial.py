from tests.manual.camera import NoCamera
from tests.manual.tutorial import follow
from tests.waiting import free_port


def test_the_tutorial_can_be_followed_to_its_end(browser, tmp_path):
    """Each step checks what the tutorial says that the reader will see."""
    follow(browser, tmp_path, NoCamera(), free_port())
