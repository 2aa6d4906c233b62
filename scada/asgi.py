from channels.routing import ProtocolTypeRouter

from scada.hmi.handler import OneVisitHandler
from scada.hmi.live.consumer import LiveConsumer
from scada.proxy import behind_proxy

application = behind_proxy(ProtocolTypeRouter({"http": OneVisitHandler(), "websocket": LiveConsumer.as_asgi()}))
