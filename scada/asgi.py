from channels.routing import ProtocolTypeRouter
from django.core.asgi import get_asgi_application

from scada.hmi.live.consumer import LiveConsumer

application = ProtocolTypeRouter({"http": get_asgi_application(), "websocket": LiveConsumer.as_asgi()})
