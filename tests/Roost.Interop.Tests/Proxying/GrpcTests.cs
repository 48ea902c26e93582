namespace Roost.Interop.Tests.Proxying;

public sealed class GrpcTests
{
    // Debian's own, as only that has Debian's modules.
    private const string Python = "/usr/bin/python3";

    private const string Service = """
        import grpc, os
        from concurrent.futures import ThreadPoolExecutor
        def fail(request, context):
            context.abort(grpc.StatusCode.NOT_FOUND, "no such thing")
        def chat(requests, context):
            for request in requests:
                yield request.upper()
                if request == b"bye":
                    context.set_trailing_metadata([("mood", "good")])
                    return
        server = grpc.server(ThreadPoolExecutor())
        server.add_generic_rpc_handlers([grpc.method_handlers_generic_handler("t.T", {
            "Twice": grpc.unary_unary_rpc_method_handler(lambda request, context: request * 2),
            "Fail": grpc.unary_unary_rpc_method_handler(fail),
            "Chat": grpc.stream_stream_rpc_method_handler(chat),
        })])
        server.add_insecure_port("127.0.0.1:" + os.environ["PORT"])
        server.start()
        server.wait_for_termination()
        """;

    private const string Client = """
        import grpc, queue, ssl, sys
        trusted = ssl.get_server_certificate(("127.0.0.1", int(sys.argv[1]))).encode()
        channel = grpc.secure_channel("127.0.0.1:" + sys.argv[1], grpc.ssl_channel_credentials(trusted))
        print(len(channel.unary_unary("/t.T/Twice")(bytes(1000000))))
        error = channel.unary_unary("/t.T/Fail").future(b"").exception()
        print(error.code().name, error.details())
        words = queue.Queue()
        chat = channel.stream_stream("/t.T/Chat")(iter(words.get, None))
        for word in b"hello", b"bye":
            words.put(word)
            print(next(chat).decode())
        print(list(chat), chat.code().name, dict(chat.trailing_metadata())["mood"])
        """;

    [Fact]
    public async Task A_real_client_calls_a_real_service_that_Roost_runs()
    {
        Assert.SkipWhen(!File.Exists(Python) || (await Tool.RunAsync(Python, "-c", "import grpc")).ExitCode != 0, "./test installs python3-grpcio.");
        await using var roost = new RoostProcess();
        roost.Folder.Write("service.py", Service);
        await roost.StartAsync($"[web.main]\nlisten_tls = \"127.0.0.1:0\"\ntls = \"self-signed\"\napp = [\"{Python}\", \"service.py\"]");

        var told = (await Tool.RunAsync(Python, "-c", Client, $"{roost.Port("https")}")).Succeeded();

        Assert.Equal("2000000\nNOT_FOUND no such thing\nHELLO\nBYE\n[] OK good\n", told);
    }
}
