from channels.routing import ProtocolTypeRouter
from django.core.asgi import get_asgi_application

from scada.hmi.live.consumer import LiveConsumer
from scada.proxy import behind_proxy

application = behind_proxy(ProtocolTypeRouter({"http": get_asgi_application(), "websocket": LiveConsumer.as_asgi()}))
