using System.Net.Sockets;
using Microsoft.Win32.SafeHandles;

namespace Roost.Ftp.Data;

/// <summary>Has the kernel send parts of a file, without copying them through this process.</summary>
internal sealed class FileSender : IDisposable
{
    private readonly SocketAsyncEventArgs _operation = new(unsafeSuppressExecutionContextFlow: true);
    private readonly BorrowedFile _file;

    public FileSender(SafeFileHandle file)
    {
        _file = new BorrowedFile(file);
        _operation.Completed += static (_, operation) => ((TaskCompletionSource)operation.UserToken!).SetResult();
    }

    /// <summary>Desktop editions of Windows run only two such sends at a time.</summary>
    public static bool IsSupported => !OperatingSystem.IsWindows();

    /// <summary>Gives the bytes sent: fewer if the file has become shorter. Cancelling resets the connection: nothing else stops it.</summary>
    public async Task<int> SendAsync(Socket socket, long offset, int count, CancellationToken cancellation)
    {
        var done = new TaskCompletionSource();
        (_operation.UserToken, _operation.SendPacketsElements) = (done, [new SendPacketsElement(_file, offset, count)]);
        if (socket.SendPacketsAsync(_operation))
        {
            await using (cancellation.UnsafeRegister(static socket => ((Socket)socket!).Close(timeout: 0), socket))
            {
                await done.Task;
            }
        }

        cancellation.ThrowIfCancellationRequested();
        return _operation.SocketError switch
        {
            SocketError.Success => _operation.BytesTransferred,

            // The runtime's word for a part that lies beyond the end of the file.
            SocketError.InvalidArgument => 0,
            var error => throw new SocketException((int)error),
        };
    }

    public void Dispose()
    {
        _operation.Dispose();
        _file.Dispose();
    }

    /// <summary>The runtime asks for an asynchronous stream, though on Unix it uses only the handle. The store keeps owning that.</summary>
    private sealed class BorrowedFile(SafeFileHandle file)
        : FileStream(new SafeFileHandle(file.DangerousGetHandle(), ownsHandle: false), FileAccess.Read, bufferSize: 0)
    {
        public override bool IsAsync => true;
    }
}
