namespace Roost.Interop.Tests.Applications;

public sealed class DokuWikiTests : IAsyncDisposable
{
    // Debian spreads it over /usr, /etc and /var, and preload.php points there. Only www-data may read its data folder, so for other users the
    // .htaccess for that comes from inc/, which has the same rules.
    private const string AsUpstreamShipsIt = """
        tar -chC /usr/share/dokuwiki --exclude=./.htaccess --exclude=./inc/preload.php . | tar -xC www --no-same-owner
        mkdir www/conf www/data
        tar -cC /etc/dokuwiki --exclude='*.auth.php' --exclude='*local.php' . | tar -xC www/conf --no-same-owner
        cd www/data
        mkdir attic cache index locks log media media_attic media_meta meta pages tmp
        cp /var/lib/dokuwiki/data/.htaccess . || cp ../inc/.htaccess .
        """;

    private readonly Application _site = new();

    public ValueTask DisposeAsync() => _site.DisposeAsync();

    [Fact]
    public async Task A_page_can_be_edited_and_the_wikis_own_files_close_its_data_and_settings()
    {
        await Application.NeedAsync("php-cgi", "dokuwiki");
        await _site.ShellAsync(AsUpstreamShipsIt);
        _site.Folder.Write("www/conf/local.php", "<?php $conf['savedir'] = './data'; $conf['updatecheck'] = 0; $conf['dnslookups'] = 0;");
        _site.Folder.Write("www/data/pages/start.txt", "A **first** page");
        await _site.StartAsync();

        Assert.Contains("A <strong>first</strong> page", await _site.GetAsync("/"), StringComparison.Ordinal);
        Assert.Contains(".dokuwiki", await _site.GetAsync("/lib/exe/css.php?t=dokuwiki"), StringComparison.Ordinal);

        var editor = await _site.GetAsync("/doku.php?id=start&do=edit");
        var saved = await _site.PostAsync("/doku.php", ("id", "start"), ("sectok", Application.Field(editor, "sectok")),
            ("date", Application.Field(editor, "date")), ("wikitext", "Now //geändert//"), ("do[save]", "1"));
        Assert.Contains("Now <em>geändert</em>", saved, StringComparison.Ordinal);
        Assert.Equal("Now //geändert//", _site.Folder.Read("www/data/pages/start.txt"));

        foreach (var path in new[] { "/data/pages/start.txt", "/data/", "/conf/mime.conf", "/conf/local.php", "/inc/init.php" })
        {
            Assert.Equal((path, 403), (path, await _site.StatusAsync(path)));
        }

        Assert.DoesNotContain(".htaccess", _site.Roost.Output, StringComparison.Ordinal);

        // Nothing else was closing them.
        await _site.ShellAsync("rm www/data/.htaccess www/conf/.htaccess");
        Assert.Equal((200, 200), (await _site.StatusAsync("/data/pages/start.txt"), await _site.StatusAsync("/conf/mime.conf")));
    }
}
